"""Optimise on a fast model, check by MoM, correct the model by the difference, and go again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from raviz.coverage.merit import MARGIN_COLUMNS
from raviz.coverage.zone import Zone
from raviz.support.errors import Cancelled
from raviz.support.progress import OnProgress, ignore_progress
from raviz.support.units import Booleans, Complexes, Floats
from raviz.synthesis.buildable import ResonanceGuard, on_etching_grid
from raviz.synthesis.descent import Optimum
from raviz.synthesis.direct import LayoutProblem, optimize_by_adjoint
from raviz.synthesis.objective import CROSS_POLAR_WORTH, weighted_margin

Optimizer = Callable[[LayoutProblem, Floats, tuple[Floats, Floats], int, OnProgress], Optimum]

_CLEARINGS = 3
_RESONANT_SHARE = 0.003
_LEAST_GAIN_DB = 0.01
_LEAST_GAIN_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class Checked:
    """A layout (N, D) with its matrices (F, N, 2, 2) and figures of merit, both from the model in `merit`."""

    sizes_mm: Floats
    reflections: Complexes
    merit: pd.DataFrame


class Outcome(NamedTuple):
    """`best` is the best layout that was checked. If the work was cancelled, `unchecked_mm` may be better."""

    best: Checked
    cancelled: bool = False
    unchecked_mm: Floats | None = None


def merit_score(merit: pd.DataFrame, zones: Sequence[Zone]) -> float:
    """The worst margin in dB of gain, as the optimiser ranks layouts. Infinite if there are no goals."""
    weights = {zone.name: zone.weight for zone in zones}
    scores = [
        weighted_margin(
            row[column], CROSS_POLAR_WORTH if column.startswith("xp") else 1, weights[row["zone"]]
        )
        for row in merit.to_dict("records")
        for column in MARGIN_COLUMNS
        if not np.isnan(row.get(column, np.nan))
    ]
    return min(scores, default=np.inf)


def _pinned(bounds_mm: tuple[Floats, Floats], sizes_mm: Floats, elements: Booleans) -> tuple[Floats, Floats]:
    low_mm, high_mm = (np.where(elements[:, None], sizes_mm, side) for side in bounds_mm)
    return low_mm, high_mm


def optimize_and_confirm(
    problem: LayoutProblem,
    zones: Sequence[Zone],
    start: Checked,
    check: Callable[[Floats], Checked],
    *,
    optimizer: Optimizer = optimize_by_adjoint,
    iterations: int = 300,
    rounds: int = 8,
    etching_grid_mm: float = 0.0,
    avoid_resonances: bool = True,
    on_progress: OnProgress = ignore_progress,
) -> Outcome:
    """Rounds of optimisation, until `check` finds the goals met or two rounds in a row gain nothing."""
    objective, range_mm = problem.objective, problem.model.range_mm
    guard = ResonanceGuard(objective.antenna, objective.frequencies_ghz, problem.model)
    bounds_mm = range_mm[:, 0] + 0 * start.sizes_mm, range_mm[:, 1] + 0 * start.sizes_mm
    has_wishes = any(goal.is_wish for goal in objective.goals)

    def rank(checked: Checked) -> tuple[float, float]:
        """Goals first; once they are met, the gain of zones that set none."""
        return min(merit_score(checked.merit, zones), 0), objective(list(checked.reflections), 1)[0].score

    best = latest = start
    best_rank, idle = rank(start), 0
    usual_room_db = objective.room_db
    for done in range(rounds):
        if idle == 2 or (best_rank[0] == 0 and (done or not has_wishes)):
            break
        problem.correct(latest.sizes_mm, list(latest.reflections))
        # The objective's points are sparser than those of the figures of merit, and miss this much.
        unseen_db = 0 if has_wishes else rank(latest)[1] - merit_score(latest.merit, zones)
        objective.room_db = usual_room_db + np.clip(unseen_db, 0, 0.3) * (done > 0)
        found = optimizer(problem, latest.sizes_mm, bounds_mm, iterations, on_progress)
        for _ in range(_CLEARINGS if avoid_resonances else 0):
            if found.cancelled or guard.resonant(found.values).mean() <= _RESONANT_SHARE:
                break
            # An element that is moved off a resonance stays there, or it would be drawn back.
            sizes_mm, moved = guard.cleared(found.values)
            bounds_mm = _pinned(bounds_mm, sizes_mm, moved)
            found = optimizer(problem, sizes_mm, bounds_mm, iterations, on_progress)
        sizes_mm = on_etching_grid(found.values, range_mm, etching_grid_mm)
        if found.cancelled:
            return Outcome(best, True, sizes_mm if found.score > best_rank[1] else None)
        try:
            latest = check(sizes_mm)
        except Cancelled:
            return Outcome(best, True, sizes_mm if found.score > best_rank[1] else None)
        latest_rank = rank(latest)
        gained = latest_rank[0] - best_rank[0] > max(_LEAST_GAIN_DB, -_LEAST_GAIN_SHARE * best_rank[0])
        idle = 0 if gained else idle + 1
        if latest_rank > best_rank:
            best, best_rank = latest, latest_rank
    return Outcome(best)
