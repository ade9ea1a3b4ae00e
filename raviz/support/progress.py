"""The one callback through which every long step reports, and can be cancelled."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """One report from a long step.

    `total` is the most that `done` can reach. Optimisers report every iteration, and add their `cost`
    and their `margin_db`: the worst distance to a goal on their own model, negative while it is missed.
    """

    step: str
    done: int
    total: int
    cost: float | None = None
    margin_db: float | None = None


OnProgress = Callable[[Progress], object]


def ignore_progress(progress: Progress) -> None:
    """The default callback."""
