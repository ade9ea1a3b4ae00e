"""GRASP .cut: polar or conical cuts, one after another."""

from dataclasses import dataclass

import numpy as np

from raviz.formats.feeds.feed_set import FeedSet, complex_pairs
from raviz.formats.feeds.grasp import check_components, ludwig_3
from raviz.formats.feeds.lines import Lines, numbers_in
from raviz.support.errors import InputError
from raviz.support.limits import MAX_DIRECTIONS, check_limit
from raviz.support.units import Complexes, Floats


@dataclass(frozen=True, eq=False)
class _Cut:
    running_deg: Floats
    constant_deg: float
    kind: tuple[float, float, float]
    values: Complexes


def read_cut(text: str, name: str) -> list[FeedSet]:
    lines = Lines(text, name)
    lines.skip_titles()
    groups = [[_cut(lines)]]
    while lines.left:
        cut = _cut(lines)
        if abs(cut.constant_deg - groups[-1][0].constant_deg) < 1e-6:
            groups.append([])
        groups[-1].append(cut)
    if len(groups[-1]) < min(map(len, groups[:-1]), default=0):
        raise lines.error(
            f"the last set has {len(groups[-1])} cuts and the first has {len(groups[0])}. "
            "The file is cut short: export it again."
        )
    return [_feed_set(name, cuts) for cuts in groups]


def _cut(lines: Lines) -> _Cut:
    # The text line may hold anything, even seven numbers. A blank one has been passed already.
    if lines.left > 1 and (numbers_in(lines.peek(), 7) is None or numbers_in(lines.peek(1), 7)):
        lines.take("a cut")
    start, step, count, constant, icomp, icut, ncomp = lines.numbers(
        7, "V_INI V_INC V_NUM C ICOMP ICUT NCOMP"
    )
    check_components(lines, icomp, ncomp)
    if icut not in (1, 2):
        raise lines.error(f"ICUT is {icut:g}. Export polar (1) or conical (2) cuts of a far field.")
    if step == 0 and count > 1:
        raise lines.error("the step V_INC is zero. Export the file again.")
    values = complex_pairs(lines.rows(lines.count(count, "V_NUM"), 2 * int(ncomp)))
    return _Cut(start + step * np.arange(len(values)), constant, (icomp, icut, ncomp), values)


def _feed_set(name: str, cuts: list[_Cut]) -> FeedSet:
    constants = np.array([cut.constant_deg for cut in cuts])
    if len({cut.kind for cut in cuts}) > 1 or len(np.unique(constants)) < len(cuts):
        raise InputError(
            f"{name}: the cuts of one set repeat, or differ in ICOMP, ICUT or NCOMP. Export them in one run."
        )
    icomp, icut, _ = cuts[0].kind
    running = max((cut.running_deg for cut in cuts), key=len)
    check_limit(name, len(running) * len(cuts), MAX_DIRECTIONS, "directions", "Export a coarser sampling.")
    values = np.array([_resampled(cut, running) for cut in cuts])
    phi, theta, values = (
        (constants, running, values.swapaxes(0, 1)) if icut == 1 else (running, constants, values)
    )
    field = ludwig_3(name, icomp, "phi-theta", phi, theta[:, None], values)
    return FeedSet(name, "GRASP .cut", "phi-theta", phi, theta, field)


def _resampled(cut: _Cut, running_deg: Floats) -> Complexes:
    """The cut at the angles of the longest one."""
    from scipy.interpolate import CubicSpline

    own, order = np.unique(np.round(cut.running_deg, 9), return_index=True)
    if len(cut.values) == len(running_deg) and np.allclose(cut.running_deg, running_deg, rtol=0, atol=1e-5):
        return cut.values
    if len(own) < 2:
        return np.full((len(running_deg), cut.values.shape[1]), np.nan, dtype=complex)
    return CubicSpline(own, cut.values[order], extrapolate=False)(np.round(running_deg, 9))
