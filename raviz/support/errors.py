"""The errors and warnings that users see."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_noted: ContextVar[list[str] | None] = ContextVar("noted", default=None)


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class RavizWarning(UserWarning):
    """The work goes on, but its result needs a second look."""


class Cancelled(Exception):
    """Raise this in a progress callback to stop. An optimiser then returns its best result so far."""


def warn(message: str) -> None:
    if (noted := _noted.get()) is not None:
        noted.append(message)
    warnings.warn(message, RavizWarning, stacklevel=3)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """A list of what this thread warns of meanwhile. The warnings are still given."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)
