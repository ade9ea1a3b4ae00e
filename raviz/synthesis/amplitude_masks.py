"""An objective's floors and ceilings as the two amplitudes between which the Intersection Approach projects."""

import numpy as np
from scipy.spatial import KDTree

from raviz.support.units import POLARIZATIONS, Floats
from raviz.synthesis.objective import Objective

# The masks lie this far beyond the target margin, since projections reach them only in the limit.
_OVERSHOOT_DB = 0.1
_USUAL_GAP_DB = 3.0
_MAXIMIZED_WEIGHT = 5.0  # on top of the objective's own, which suits a cost in dB


class AmplitudeMasks:
    """`lower` and `upper` are (P, M) at the objective's directions, and `weights` (2, P, M) go with the two."""

    def __init__(self, objective: Objective) -> None:
        # By floors and ceilings. A ceiling's level is negated, so that the strictest is the highest.
        aims_db = np.full((2, len(POLARIZATIONS), len(objective.u)), -np.inf)
        weights = np.zeros(aims_db.shape)
        for goal in objective.goals:
            for term in goal.terms:
                is_ceiling = term.kind == "ceiling"
                place = int(is_ceiling), goal.polarization, term.points
                margin_db = max(objective.target_margin_db + _OVERSHOOT_DB, term.tolerance_db)
                aims_db[place] = np.maximum(
                    aims_db[place], term.level_db * (-1 if is_ceiling else 1) + margin_db
                )
                weights[place] = np.maximum(
                    weights[place], goal.weight * (_MAXIMIZED_WEIGHT if goal.is_maximized else 1)
                )
        self.lower, self.upper = 10 ** (aims_db[0] / 20), 10 ** (-aims_db[1] / 20)
        self.weights = weights / weights.max() * objective.areas / objective.areas.min()

        points, gaps_db = np.column_stack([objective.u, objective.v]), []
        for floor_db, ceiling_db in aims_db.swapaxes(0, 1):
            floors, ceilings = np.flatnonzero(np.isfinite(floor_db)), np.flatnonzero(np.isfinite(ceiling_db))
            apart, nearest = KDTree(points[ceilings]).query(points[floors])
            shared = apart < np.sqrt(objective.areas[floors]) / 2
            gaps_db += list(-ceiling_db[ceilings[nearest[shared]]] - floor_db[floors[shared]])
        self._gap_db = max(min(gaps_db, default=_USUAL_GAP_DB), 1.0)

    def relaxed(self, alpha: float) -> tuple[Floats, Floats]:
        """The masks moved apart, until their narrowest gap in dB is `alpha` times as wide."""
        factor = 10 ** ((alpha - 1) * self._gap_db / 40)
        return self.lower / factor, self.upper * factor

    def fitness(self, amplitude: Floats) -> float:
        """Equation (5) of Yu, Chen, Yang and Shi, with the zones' weights: the squares of what the main beam
        lacks below the lower mask, plus those of what rises above the upper one, side lobes included.
        """
        excess = np.maximum([self.lower - amplitude, amplitude - self.upper], 0)
        return float(np.sum(self.weights * excess**2))
