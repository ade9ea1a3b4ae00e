"""Local interpolation on a grid of any dimension, linear or cubic, with its gradient."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from raviz.support.compiled import kernel
from raviz.support.units import Booleans, Floats, Integers
from raviz.support.vectors import add_scaled

# A block this large is no longer worth keeping for every point.
_MOST_KEPT_CORNERS = 64


def interval_polynomials(nodes: Floats, taps: int) -> tuple[Integers, Floats]:
    """For each interval, the first of the `taps` nodes that it uses, and their weights as cubics (taps, 4).

    Two taps are linear. More give the Hermite cubic whose slopes are those of the parabolas through each
    node and its neighbours: it has a continuous gradient, and a narrow resonance spoils only its own cells.
    """
    return _interval_polynomials(np.asarray(nodes, dtype=float).tobytes(), taps)


@lru_cache(maxsize=256)
def _interval_polynomials(node_bytes: bytes, taps: int) -> tuple[Integers, Floats]:
    nodes = np.frombuffer(node_bytes)
    steps, intervals = np.diff(nodes)[:, None], np.arange(len(nodes) - 1)
    first = np.clip(intervals - (taps > 2), 0, len(nodes) - taps)
    # No interval uses two nodes that are four apart, so four combs stand for all the unit vectors.
    combs = (np.arange(len(nodes))[:, None] % 4 == np.arange(4)).astype(float)
    rise = np.diff(combs, axis=0)
    if taps == 2:
        left = right = rise
    else:
        slopes = np.gradient(combs, nodes, axis=0, edge_order=2)
        left, right = slopes[:-1] * steps, slopes[1:] * steps
    powers = np.stack([combs[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise], axis=-1)
    return first, powers[intervals[:, None], (first[:, None] + np.arange(taps)) % 4]


def axis_weights(nodes: Floats, taps: int, points: Floats) -> tuple[Integers, Floats]:
    """(N, taps) node indices and weights that interpolate at `points` along one axis."""
    if len(nodes) == 1:
        return np.zeros((len(points), 1), dtype=np.int64), np.ones((len(points), 1))
    taps = min(taps, len(nodes))
    first, polynomials = interval_polynomials(nodes, taps)
    indices, weights = np.empty((len(points), taps), dtype=np.int64), np.empty((len(points), taps))
    _axis_weights(
        np.ascontiguousarray(nodes), first, polynomials, np.ascontiguousarray(points), indices, weights
    )
    return indices, weights


class GridInterpolator:
    """Interpolates `values` (sheets, n₁ … n_D, C) over `axes`. Points must lie within the axes."""

    def __init__(self, axes: Sequence[Floats], values: Floats, cubic: bool = False) -> None:
        self.shape = tuple(len(axis) for axis in axes)
        self.values = np.ascontiguousarray(values, dtype=float).reshape(len(values), -1, values.shape[-1])
        taps = [min(4 if cubic else 2, count) for count in self.shape]
        strides = np.cumprod((*self.shape[1:], 1)[::-1])[::-1]
        self.nodes = np.zeros((len(axes), max(self.shape)))
        self.first = np.zeros(self.nodes.shape, dtype=np.int64)
        self.polynomials = np.zeros((*self.nodes.shape, max(taps), 4))
        self.steps_per_unit = np.zeros(len(axes))  # zero marks an axis that needs a search
        for d, axis in enumerate(axes):
            first, polynomials = interval_polynomials(axis, taps[d])
            self.nodes[d, : len(axis)] = axis
            self.first[d, : len(first)] = first * strides[d]
            self.polynomials[d, : len(first), : taps[d]] = polynomials
            if np.ptp(np.diff(axis)) <= 1e-12 * np.ptp(axis):
                self.steps_per_unit[d] = (len(axis) - 1) / np.ptp(axis)
        self.digits = np.indices(taps).reshape(len(axes), -1).T.copy()
        self.offsets = self.digits @ strides

    def __call__(self, sheets: Integers, points: Floats) -> Floats:
        """(N, C), N-linear: the values at points (N, D), each on its one sheet."""
        out = np.empty((len(points), self.values.shape[2]))
        channels = (0,) * self.values.shape[2]
        _multilinear(
            self.values,
            self.nodes,
            self.steps_per_unit,
            self.offsets,
            self.shape,
            channels,
            sheets,
            points,
            out,
        )
        return out


class Blend:
    """Interpolation for N points whose mix of sheets is fixed. Use it from one thread at a time.

    Point n sees the sum over k of weights[n, k] times sheet sheets[n, k], whose channels are multiplied by
    `flip` (C,) where flipped[n, k]. Each point's mixed block of corners is kept: in an optimisation, few points
    leave their cell in a step.
    """

    def __init__(
        self, grid: GridInterpolator, sheets: Integers, weights: Floats, flipped: Booleans, flip: Floats
    ) -> None:
        self.grid, self.mix = grid, (sheets, weights, flipped, flip)
        corners, channels = len(grid.offsets), grid.values.shape[2]
        kept = len(sheets) if corners <= _MOST_KEPT_CORNERS and sheets.shape[1] > 1 else 1
        self.blocks = np.empty((kept, corners, channels))
        self.block_starts = np.full(kept, -1)

    def __call__(self, points: Floats) -> Floats:
        """(N, 1 + D, C): the values, then their derivatives along each axis."""
        grid = self.grid
        out = np.zeros((len(points), 1 + len(grid.shape), grid.values.shape[2]))
        _blend(
            grid.values, grid.nodes, grid.steps_per_unit, grid.first, grid.polynomials, grid.digits,
            grid.offsets, grid.shape, (0,) * out.shape[2], *self.mix, self.blocks, self.block_starts, points, out,
        )  # fmt: skip
        return out


@kernel
def _on_uniform_axis(position: float, count: int) -> tuple[int, float]:
    """The interval that holds a position counted in steps, ends included, and how far along it that lies."""
    low = min(max(int(position), 0), count - 2)
    return low, position - low


@kernel
def _on_any_axis(nodes: Floats, x: float) -> tuple[int, float]:
    """The same by binary search."""
    low, high = 0, len(nodes) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if nodes[middle] <= x:
            low = middle
        else:
            high = middle
    return low, (x - nodes[low]) / (nodes[high] - nodes[low])


@kernel
def _axis_weights(
    nodes: Floats, first: Integers, polynomials: Floats, points: Floats, indices: Integers, weights: Floats
) -> None:
    for n in range(len(points)):
        i, t = _on_any_axis(nodes, points[n])
        for tap in range(weights.shape[1]):
            a, b, c = polynomials[i, tap, 1], polynomials[i, tap, 2], polynomials[i, tap, 3]
            indices[n, tap], weights[n, tap] = (
                first[i] + tap,
                polynomials[i, tap, 0] + t * (a + t * (b + t * c)),
            )


# In the next two `shape` and `channels` are tuples, whose lengths the compiler knows, so their loops unroll.


@kernel
def _multilinear(
    values: Floats,
    nodes: Floats,
    steps_per_unit: Floats,
    offsets: Integers,
    shape: tuple[int, ...],
    channels: tuple[int, ...],
    sheets: Integers,
    points: Floats,
    out: Floats,
) -> None:
    """out[n] = Σ_corners Π_d (t_d or 1 − t_d) · values[sheet, corner], with t the point's place in its cell."""
    # Finding all the cells first lets the processor fetch several points' corners at once.
    starts, along = sheets * values.shape[1], np.empty((len(shape), len(points)))
    for d in range(len(shape)):
        axis, stride = nodes[d, : shape[d]], offsets[1 << (len(shape) - 1 - d)]
        origin, scale = axis[0], steps_per_unit[d]
        if scale > 0:
            for n in range(len(points)):
                interval, along[d, n] = _on_uniform_axis((points[n, d] - origin) * scale, len(axis))
                starts[n] += interval * stride
        else:
            for n in range(len(points)):
                interval, along[d, n] = _on_any_axis(axis, points[n, d])
                starts[n] += interval * stride
    total = np.empty(len(channels))
    for n in range(len(points)):
        for c in range(len(channels)):
            total[c] = 0.0
        for corner in range(1 << len(shape)):
            weight = 1.0
            for d in range(len(shape)):
                weight *= along[d, n] if corner >> (len(shape) - 1 - d) & 1 else 1 - along[d, n]
            add_scaled(total, 0, values, starts[n] + offsets[corner], weight, channels)
        for c in range(len(channels)):
            out[n, c] = total[c]


@kernel
def _blend(
    values: Floats,
    nodes: Floats,
    steps_per_unit: Floats,
    first: Integers,
    polynomials: Floats,
    digits: Integers,
    offsets: Integers,
    shape: tuple[int, ...],
    channels: tuple[int, ...],
    sheets: Integers,
    sheet_weights: Floats,
    flipped: Booleans,
    flip: Floats,
    blocks: Floats,
    block_starts: Integers,
    points: Floats,
    out: Floats,
) -> None:
    """out[n, 0] = Σ_corners Π_d p_d(t_d) · Σ_k w_k values[sheet_k, corner]; out[n, 1 + d] has p_d′ for p_d."""
    taps = polynomials.shape[2]
    weights, sums = np.empty((2, len(shape), taps)), np.empty((2, len(channels)))
    for n in range(len(points)):
        start = 0
        for d in range(len(shape)):
            if steps_per_unit[d] > 0:
                i, t = _on_uniform_axis((points[n, d] - nodes[d, 0]) * steps_per_unit[d], shape[d])
            else:
                i, t = _on_any_axis(nodes[d, : shape[d]], points[n, d])
            start += first[d, i]
            for tap in range(taps):
                a, b, c = polynomials[d, i, tap, 1], polynomials[d, i, tap, 2], polynomials[d, i, tap, 3]
                weights[0, d, tap] = polynomials[d, i, tap, 0] + t * (a + t * (b + t * c))
                weights[1, d, tap] = (a + t * (2 * b + 3 * t * c)) / (nodes[d, i + 1] - nodes[d, i])
        slot = n if len(blocks) == len(points) else 0
        if slot != n or block_starts[slot] != start:
            block_starts[slot] = start if len(blocks) == len(points) else -1
            for corner in range(len(offsets)):
                for channel in range(len(channels)):
                    sums[0, channel] = sums[1, channel] = 0.0
                for k in range(sheets.shape[1]):
                    source = sheets[n, k] * values.shape[1] + start + offsets[corner]
                    add_scaled(sums, int(flipped[n, k]), values, source, sheet_weights[n, k], channels)
                for channel in range(len(channels)):
                    blocks[slot, corner, channel] = sums[0, channel] + flip[channel] * sums[1, channel]
        for corner in range(len(offsets)):
            for row in range(1 + len(shape)):
                weight = 1.0
                for d in range(len(shape)):
                    weight *= weights[int(row == 1 + d), d, np.uint64(digits[corner, d])]
                add_scaled(
                    out, n * out.shape[1] + row, blocks, slot * len(offsets) + corner, weight, channels
                )
