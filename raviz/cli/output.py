"""A folder of results, which changes only when they are all there."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from raviz.support.errors import InputError


@contextmanager
def _writing_to(folder: Path) -> Iterator[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".raviz-", dir=folder) as staging:
            yield Path(staging)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another folder for -o."
        ) from None


def check_output(folder: Path, names: Iterable[str], force: bool) -> None:
    """Refuse now, and not after the work, a folder that cannot take these files."""
    with _writing_to(folder):
        if not force and (taken := [name for name in names if (folder / name).exists()]):
            raise InputError(
                f"{folder} already holds {', '.join(taken)}. Choose another name for -o, or add --force."
            )


@contextmanager
def staged_output(folder: Path, force: bool) -> Iterator[Path]:
    """A folder to write in. Its files then move to `folder`."""
    with _writing_to(folder) as staging:
        yield staging
        written = sorted(path.name for path in staging.iterdir())
        check_output(folder, written, force)
        for name in written:
            (staging / name).replace(folder / name)
    print(f"Wrote {', '.join(written)} in {folder}")
