"""The angles of incidence at which a model holds samples, and how other angles are read from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import Delaunay, KDTree, QhullError

from raviz.cells.cell import Cell
from raviz.cells.stack import surface_wave_per_mm
from raviz.models.interpolation import axis_weights
from raviz.support.errors import InputError
from raviz.support.units import Booleans, Floats, Integers, wavenumber_per_mm

Mirrors = tuple[bool, bool]

_SLACK_DEG = 1e-6
_WIDEST_PHI_STEP_DEG = 90


class Stencil(NamedTuple):
    """For N angles, (N, K) each: the stored angles to mix, their weights, and the sign of the cross terms."""

    indices: Integers
    weights: Floats
    signs: Floats


def transverse(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """(N, 2): sin θ (cos φ, sin φ)."""
    phi = np.radians(phi_deg)
    return np.sin(np.radians(theta_deg))[:, None] * np.column_stack([np.cos(phi), np.sin(phi)])


@dataclass(frozen=True, eq=False)
class AngleSet:
    """Pairs (θ, φ), each array (A,).

    `mirrors` says whether the cell is unchanged by x → −x and by y → −y; each that holds doubles the set.
    The nearest stored angle stands for another only within `reach` of it in sin θ (cos φ, sin φ). The
    default is the widest spacing in the set; `numpy.inf` lets normal incidence stand for every angle.
    """

    theta_deg: Floats
    phi_deg: Floats
    mirrors: Mirrors = (False, False)
    reach: float | None = None

    def __post_init__(self) -> None:
        for name in ("theta_deg", "phi_deg"):
            object.__setattr__(self, name, np.atleast_1d(np.asarray(getattr(self, name), dtype=float)))
        theta, phi = self.theta_deg, self.phi_deg
        if theta.ndim != 1 or theta.shape != phi.shape or not len(theta):
            raise InputError("angles: give theta_deg and phi_deg as two lists of one length.")
        if not (np.all((theta >= 0) & (theta < 90)) and np.isfinite(phi).all()):
            raise InputError("angles: theta_deg must lie from 0 up to 90, and phi_deg must be finite.")

    def __len__(self) -> int:
        return len(self.theta_deg)

    @cached_property
    def _unfolded(self) -> tuple[Floats, Floats, Integers, Floats]:
        """θ, φ in 0…360, stored index and sign of the set with its mirror images, sorted by θ and then φ."""
        phi, signs = self.phi_deg, np.ones(len(self))
        for holds, axis_deg in zip(self.mirrors, (180, 0), strict=True):
            if holds:
                phi, signs = np.concatenate([phi, axis_deg - phi]), np.concatenate([signs, -signs])
        indices = np.arange(len(phi)) % len(self)
        pairs = np.column_stack([self.theta_deg[indices].round(9), phi.round(9) % 360])
        _, kept = np.unique(pairs.round(9), axis=0, return_index=True)
        return pairs[kept, 0], pairs[kept, 1], indices[kept], signs[kept]

    @cached_property
    def _points(self) -> Floats:
        return transverse(*self._unfolded[:2])

    def stencil(self, theta_deg: Floats, phi_deg: Floats, interpolate: bool) -> Stencil:
        """Nearest angle, or interpolation: cubic on a grid in θ and φ, else linear on triangles."""
        theta, phi, indices, signs = self._unfolded
        thetas, phis = np.unique(theta), np.unique(phi.round(9))
        if not interpolate or len(theta) == 1 or theta.max() == 0:
            places, weights, inside = self._nearest(transverse(theta_deg, phi_deg))
        elif len(thetas) * len(phis) == len(theta):
            places, weights, inside = _on_grid(thetas, phis, theta_deg, phi_deg)
        else:
            places, weights, inside = self._on_triangles(transverse(theta_deg, phi_deg))
        if not inside.all():
            worst = int(np.argmax(np.where(inside, -1, theta_deg)))
            raise InputError(
                f"Incidence at theta = {theta_deg[worst]:.2f}°, phi = {phi_deg[worst]:.2f}° is outside the model's "
                f"angles (theta {theta.min():g}° to {theta.max():g}°, phi {self.phi_deg.min():g}° to "
                f"{self.phi_deg.max():g}°). Build the model with angles that cover it."
            )
        return Stencil(indices[places], weights, signs[places])

    def _nearest(self, points: Floats) -> tuple[Integers, Floats, Booleans]:
        distance, places = KDTree(self._points).query(points)
        reach = self.reach
        if reach is None:
            distinct = np.unique(self._points.round(9), axis=0)
            reach = KDTree(distinct).query(distinct, k=2)[0][:, 1].max() if len(distinct) > 1 else 0.0
        return places[:, None], np.ones((len(points), 1)), distance <= reach + 1e-9

    def _on_triangles(self, points: Floats) -> tuple[Integers, Floats, Booleans]:
        try:
            mesh = Delaunay(self._points)
        except QhullError:
            raise InputError(
                "angles: these lie in one plane, so add a second phi or use the nearest."
            ) from None
        triangle = mesh.find_simplex(points, tol=1e-8)
        affine = mesh.transform[triangle]
        two = np.einsum("nij,nj->ni", affine[:, :2], points - affine[:, 2])
        return mesh.simplices[triangle], np.column_stack([two, 1 - two.sum(axis=1)]), triangle >= 0


def _on_grid(
    thetas: Floats, phis: Floats, theta_deg: Floats, phi_deg: Floats
) -> tuple[Integers, Floats, Booleans]:
    rows, row_weights = axis_weights(thetas, 4, theta_deg)
    around = np.concatenate([phis + turn for turn in (-720, -360, 0, 360, 720)])
    phi = phi_deg % 360
    columns, column_weights = axis_weights(around, 4, phi)
    after = np.searchsorted(around, phi, side="right")
    behind, ahead = phi - around[after - 1], around[after] - phi
    sampled = (behind + ahead <= _WIDEST_PHI_STEP_DEG + _SLACK_DEG) | (np.minimum(behind, ahead) < _SLACK_DEG)
    inside = sampled & (theta_deg > thetas[0] - _SLACK_DEG) & (theta_deg < thetas[-1] + _SLACK_DEG)
    places = rows[:, :, None] * len(phis) + columns[:, None] % len(phis)
    weights = row_weights[:, :, None] * column_weights[:, None]
    return places.reshape(len(phi), -1), weights.reshape(len(phi), -1), inside


def angle_grid(theta_deg: ArrayLike, phi_deg: ArrayLike, mirrors: Mirrors = (False, False)) -> AngleSet:
    """Every θ with every φ, φ fastest."""
    theta, phi = np.meshgrid(
        np.asarray(theta_deg, dtype=float), np.asarray(phi_deg, dtype=float), indexing="ij"
    )
    return AngleSet(theta.ravel(), phi.ravel(), mirrors)


def covering_grid(cell: Cell, frequency_ghz: float, most_theta_deg: float, density: float = 1.0) -> AngleSet:
    """A grid from the normal to `most_theta_deg` or just beyond, over the φ that the cell's mirrors do not give.

    Steps shrink towards the angle at which a Floquet harmonic meets a surface wave of the stack: there the
    cell has narrow resonances. `density` divides every step.
    """
    k0 = wavenumber_per_mm(frequency_ghz)
    sine = (2 * np.pi / max(cell.period_mm) - surface_wave_per_mm(cell.layers, k0)) / k0
    onset_deg = np.degrees(np.arcsin(np.clip(sine, 0, 1)))
    thetas = [0.0]
    while thetas[-1] < most_theta_deg or len(thetas) < 3:
        step_deg = np.clip((onset_deg - thetas[-1]) / 3.5, 2.5, 8) / density
        thetas.append(min(round(thetas[-1] + step_deg, 2), (thetas[-1] + 90) / 2))
    phi_step_deg = (10 if onset_deg < most_theta_deg + 10 else 15) / density
    mirrors = cell.mirrors
    first_deg, last_deg = (
        (-90 if mirrors == (True, False) else 0),
        (90 if mirrors[0] else 180 if mirrors[1] else 360),
    )
    phis = np.linspace(first_deg, last_deg, int(np.ceil((last_deg - first_deg) / min(phi_step_deg, 90))) + 1)
    return angle_grid(thetas, phis[phis < 360], mirrors)


def clustered_angles(theta_deg: Floats, phi_deg: Floats, count: int, mirrors: Mirrors) -> AngleSet:
    """`count` angles, each the centre of a cluster of these, for a model that takes the nearest.

    As in the papers, a cell with the y → −y mirror stores only the half with φ in 0…180°.
    """
    points = transverse(theta_deg, phi_deg)
    if mirrors[1]:
        points[:, 1], count = np.abs(points[:, 1]), (count + 1) // 2
    # Lloyd's iteration, from the points that are farthest from each other: no seed is needed.
    chosen, distance = [0], np.linalg.norm(points - points[0], axis=1)
    while len(chosen) < count and distance.max() > 1e-9:
        chosen.append(int(np.argmax(distance)))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    centres = points[chosen]
    for _ in range(15):
        owner = KDTree(centres).query(points)[1]
        members = np.bincount(owner, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(owner, column, len(centres)) for column in points.T])
        centres = np.where(members > 0, sums / np.maximum(members, 1), centres)
    theta = np.degrees(np.arcsin(np.linalg.norm(centres, axis=1))).round(3)
    phi = np.degrees(np.arctan2(centres[:, 1], centres[:, 0])).round(3)
    reach = 2 * KDTree(centres).query(points)[0].max() + 1e-4
    return AngleSet(theta, phi, (False, mirrors[1]), float(reach))
