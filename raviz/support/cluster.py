"""A dask.distributed cluster as the executor of tasks."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from raviz.support.errors import InputError, warn


@contextmanager
def executor_for(address: str | None, timeout_s: float = 10.0) -> Iterator[Executor | None]:
    """The cluster whose scheduler listens at `address`, or None, which stands for the local cores.

    The scheduler gives a lost worker's tasks to the others. Results are cached here, so workers need raviz
    but no shared folder.
    """
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            'A scheduler needs the dask extra. Run: pip install "raviz[dask]", here and on every worker.'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("scheduler: the address is empty. Give one such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=timeout_s, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"scheduler {address}: no connection ({error}). Start `dask scheduler`, and give the address "
            "that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler has no workers yet, so the work waits. Start `dask worker {address}`.")
        try:
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise InputError(
                f"scheduler {address}: workers keep dying on one task. Check their memory, and that they "
                "have this version of raviz. Finished parts are kept, so run it again."
            ) from None
