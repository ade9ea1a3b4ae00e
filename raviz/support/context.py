"""The context of long work: who hears of its progress and may cancel it, and where its tasks run.

A public function enters it with its `on_progress` and `executor`; all that it calls finds it here. Each
thread has its own, and a new thread starts with none.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """One report from a long `step`.

    `total` is the most that `done` can reach. Optimisers report every iteration, and add their `cost`
    and their `margin_db`: the worst distance to a goal on their own model, negative while it is missed.
    """

    step: str
    done: int
    total: int
    cost: float | None = None
    margin_db: float | None = None


OnProgress = Callable[[Progress], object]


@dataclass(frozen=True)
class Context:
    """Without an executor, tasks run on the local cores."""

    executor: Executor | None = None
    on_progress: OnProgress | None = None


_current: ContextVar[Context] = ContextVar("context", default=Context())  # noqa: B039  (it is frozen)


def current() -> Context:
    return _current.get()


@contextmanager
def within(context: Context) -> Iterator[None]:
    token = _current.set(context)
    try:
        yield
    finally:
        _current.reset(token)


def working(
    executor: Executor | None = None, on_progress: OnProgress | None = None
) -> AbstractContextManager[None]:
    """What is not given stays as it is in the context around."""
    outer = current()
    return within(
        Context(executor or outer.executor, outer.on_progress if on_progress is None else on_progress)
    )


def unheard() -> AbstractContextManager[None]:
    """For work that is local and silent, and so cannot be cancelled."""
    return within(Context())


def relaying(change: Callable[[Progress], Progress]) -> AbstractContextManager[None]:
    """Pass each report on in a changed form, as when a step is one of many under one bar."""
    outer = current().on_progress
    return working(on_progress=None if outer is None else lambda progress: outer(change(progress)))


def report(progress: Progress) -> None:
    """Raises `Cancelled` if the listener does."""
    if (on_progress := current().on_progress) is not None:
        with unheard():  # the listener may call raviz itself
            on_progress(progress)
