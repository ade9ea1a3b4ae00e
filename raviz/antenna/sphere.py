"""Samples on a grid or on the sphere: where they reach, their spline and their integral."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raviz.support.units import Booleans, Complexes, Floats, power

# Files print angles with three decimals.
ANGLE_TOLERANCE_DEG = 2e-3
# A cubic spline forgets its end condition within this many samples.
_PADDING = 8


def unit_vectors(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """(..., 3) directions."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


def rotated(pairs: Complexes, angle_deg: Floats) -> Complexes:
    """Vectors (..., 2) turned by an angle. By φ, (θ, φ) components become Ludwig-3 (x, y); by −φ, back."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    first, second = pairs[..., 0], pairs[..., 1]
    return np.stack([first * cos - second * sin, first * sin + second * cos], axis=-1)


def distinct_angles(angles_deg: Floats) -> tuple[Floats, np.ndarray]:
    """The different angles within 0…360°, in order, and the place of each input among them."""
    wrapped = (angles_deg + ANGLE_TOLERANCE_DEG) % 360 - ANGLE_TOLERANCE_DEG
    ordered = np.sort(wrapped)
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > ANGLE_TOLERANCE_DEG]
    return distinct, np.searchsorted(distinct, wrapped, side="right") - 1


def _are_gaps(steps_deg: Floats) -> Booleans:
    """Which steps are much wider than the usual one. Up to 20° none is, and beyond 90° all are."""
    return steps_deg > np.clip(3.5 * np.median(steps_deg), 20, 90) + ANGLE_TOLERANCE_DEG


class GridSpline:
    """A bicubic spline through (A, B, C) values on ascending axes. It gives NaN next to an absent sample."""

    def __init__(self, first: Floats, second: Floats, values: Complexes) -> None:
        from scipy.interpolate import make_interp_spline
        from scipy.ndimage import distance_transform_edt

        known = np.asarray(np.isfinite(values).all(axis=-1))
        self._axes = first, second
        self._cells = known[:-1, :-1] & known[1:, :-1] & known[:-1, 1:] & known[1:, 1:]
        if not known.all():
            nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
            values = np.nan_to_num(values[tuple(nearest)])
        self._degrees = min(3, len(first) - 1), min(3, len(second) - 1)
        parts = np.ascontiguousarray(values, dtype=complex).view(float)
        inner = make_interp_spline(second, parts.swapaxes(0, 1), self._degrees[1])
        outer = make_interp_spline(first, inner.c.swapaxes(0, 1), self._degrees[0])
        self._knots, self._coefficients = (outer.t, inner.t), outer.c

    def __call__(self, first: Floats, second: Floats) -> Complexes:
        from scipy.interpolate import NdBSpline

        first, second = np.broadcast_arrays(first, second)
        spline = NdBSpline(self._knots, self._coefficients, self._degrees)
        values = np.ascontiguousarray(spline(np.stack([first, second], axis=-1))).view(complex)
        values[~self._covers(first, second)] = np.nan
        return values

    def _covers(self, first: Floats, second: Floats) -> Booleans:
        """A point on the border between cells needs only one of them."""
        cells = np.pad(self._cells, 1)
        rows, columns = (
            [np.searchsorted(axis, points + sign * 1e-3 * np.diff(axis).min()) for sign in (-1, 1)]
            for axis, points in zip(self._axes, (first, second), strict=True)
        )
        return np.any([cells[row, column] for row in rows for column in columns], axis=0)


@dataclass(frozen=True, eq=False)
class SphereTable:
    """`values` (T, P, C) at ascending θ in 0…180° and φ in 0…360°, NaN where absent.

    The components must be the same at (−θ, φ) as at (θ, φ + 180°), as Ludwig-3 and Cartesian ones are.
    """

    theta_deg: Floats
    phi_deg: Floats
    values: Complexes

    @cached_property
    def known(self) -> Booleans:
        return np.asarray(np.isfinite(self.values).all(axis=-1))

    @cached_property
    def levels(self) -> Floats:
        """(T, P) |value|², zero where absent."""
        return np.nan_to_num(power(self.values).sum(axis=-1))

    @cached_property
    def phi_steps_deg(self) -> Floats:
        return np.diff(self.phi_deg, append=self.phi_deg[0] + 360)

    @cached_property
    def gaps(self) -> Booleans:
        """(P,) whether the step to the next φ is too wide to interpolate over."""
        return _are_gaps(self.phi_steps_deg)

    @cached_property
    def poles(self) -> tuple[bool, bool]:
        """Whether the samples come within a step of θ = 0, and of θ = 180°."""
        theta = self.theta_deg
        if len(theta) < 2:
            return False, False
        return theta[0] < 1.01 * (theta[1] - theta[0]), 180 - theta[-1] < 1.01 * (theta[-1] - theta[-2])

    @property
    def has_area(self) -> bool:
        return len(self.theta_deg) > 1 and not self.gaps.all() and bool(self.levels.any())

    @property
    def is_whole(self) -> bool:
        return bool(all(self.poles) and self.known.all() and not self.gaps.any())

    @property
    def rim(self) -> Booleans:
        """(T, P) the samples that border on directions without any."""
        beyond = np.pad(self.known, ((1, 1), (0, 0)), constant_values=(self.poles, (0, 0)))
        east, west = np.roll(self.known, -1, axis=1) & ~self.gaps, np.roll(self.known & ~self.gaps, 1, axis=1)
        return self.known & ~(beyond[:-2] & beyond[2:] & east & west)

    def sphere_mean(self, samples: Floats) -> float:
        """The integral of `samples` (T, P) over the directions that the table reaches, divided by 4π."""
        from scipy.interpolate import CubicSpline

        halves = np.where(self.gaps, 0, self.phi_steps_deg) / 720
        theta, rows = self._over_the_poles()
        rings = CubicSpline(np.radians(theta), (samples @ (halves + np.roll(halves, 1)))[rows])
        edges = np.unique(np.radians(np.clip(theta, 0, 180)))
        nodes, weights = np.polynomial.legendre.leggauss(3)
        half_widths = np.diff(edges)[:, None] / 2
        at = edges[:-1, None] + half_widths * (nodes + 1)
        return float(np.sum(rings(at) * np.sin(at) * weights * half_widths) / 2)

    def __call__(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """(..., C) interpolated values, NaN where the table does not reach."""
        return self._spline(theta_deg, phi_deg % 360)

    def _over_the_poles(self) -> tuple[Floats, np.ndarray]:
        """θ continued beyond the poles that it reaches, and the row that each θ mirrors."""
        theta, rows = self.theta_deg, np.arange(len(self.theta_deg))
        front = rows[theta > 1e-6][: _PADDING * self.poles[0]][::-1]
        back = rows[theta < 180 - 1e-6][::-1][: _PADDING * self.poles[1]]
        return np.concatenate([-theta[front], theta, 360 - theta[back]]), np.concatenate([front, rows, back])

    @cached_property
    def _spline(self) -> GridSpline:
        after = np.flatnonzero(self.gaps)
        phi = np.insert(self.phi_deg, after + 1, (self.phi_deg + self.phi_steps_deg / 2)[after])
        turns, columns = np.divmod(np.arange(-_PADDING - 1, len(phi) + _PADDING + 1), len(phi))
        phi = phi[columns] + 360 * turns
        values = np.insert(self.values, after + 1, np.nan, axis=1)[:, columns]
        theta, rows = self._over_the_poles()
        padded = values[rows]
        for beyond in (theta < self.theta_deg[0], theta > self.theta_deg[-1]):
            if beyond.any():
                near = slice(max(rows[beyond].min() - 1, 0), rows[beyond].max() + 2)
                rings = GridSpline(self.theta_deg[near], phi, values[near])
                padded[beyond] = rings(self.theta_deg[rows[beyond], None], (phi + 180) % 360)
        return GridSpline(theta, phi, padded)


def folded(theta_deg: Floats, phi_deg: Floats, values: Complexes) -> SphereTable:
    """The table of `values` (T, P, C) whose angles have any sign, order and range."""
    theta, first = np.unique(np.round((theta_deg + 180) % 360 - 180, 7), return_index=True)
    values = values[first]
    if len(theta) > 3 and theta[0] + 360 - theta[-1] < 1.5 * np.diff(theta).max() < 179:
        # The cuts are whole circles, so each end goes on with the other.
        turns, rows = np.divmod(np.arange(-_PADDING, len(theta) + _PADDING), len(theta))
        theta, values = theta[rows] + 360 * turns, values[rows]
    elif theta[0] == -180 and theta[-1] > 0:
        theta, values = np.append(theta[1:], 180.0), np.roll(values, -1, axis=0)
    signs = [sign for sign in (1, -1) if (sign * theta > 1e-6).any()] or [1]
    nodes = np.unique(
        np.abs(max((theta[(sign * theta > -1e-6) & (np.abs(theta) <= 180)] for sign in signs), key=len))
    )
    if len(nodes) > 2:
        # An absent ring in each gap keeps the spline from bridging it.
        gaps = np.flatnonzero(_are_gaps(np.diff(nodes)))
        nodes = np.insert(nodes, gaps + 1, (nodes[gaps] + nodes[gaps + 1]) / 2)
    phi, columns = distinct_angles(np.concatenate([phi_deg + 90 * (1 - sign) for sign in signs]))
    halves = np.concatenate([_along(theta, values, sign * nodes) for sign in signs], axis=1)
    table = np.full((len(nodes), len(phi), values.shape[-1]), np.nan, dtype=complex)
    for half, column in zip(halves.swapaxes(0, 1), columns, strict=True):
        table[:, column] = np.where(np.isnan(table[:, column]), half, table[:, column])
    return SphereTable(nodes, phi, table)


def _along(theta: Floats, values: Complexes, wanted: Floats) -> Complexes:
    """Rows at `wanted`: copied where the cut has them, interpolated between, NaN in gaps and outside."""
    from scipy.interpolate import make_interp_spline

    rows = np.minimum(np.searchsorted(theta, wanted - 1e-5), len(theta) - 1)
    result = values[rows]
    absent = np.abs(theta[rows] - wanted) > 1e-5
    result[absent] = np.nan
    between = absent & (wanted > theta[0]) & (wanted < theta[-1])
    if between.any():
        between &= ~_are_gaps(np.diff(theta))[rows - 1]
        spline = make_interp_spline(theta, values, min(3, len(theta) - 1), check_finite=False)
        result[between] = spline(wanted[between])
    return result
