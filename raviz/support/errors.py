"""The errors and warnings that users see."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class RavizWarning(UserWarning):
    """The work goes on, but its result needs a second look."""


class Cancelled(Exception):
    """Raise this in a progress callback to stop. An optimiser then returns its best result so far."""


def warn(message: str) -> None:
    warnings.warn(message, RavizWarning, stacklevel=3)
