"""FEKO .ffe: a block for each frequency and request, with r·E in volts and the gain in dB."""

import re

import numpy as np

from raviz.formats.feeds.feed_set import (
    FeedSet,
    Stated,
    complex_pairs,
    gain_per_volt,
    gridded,
    reference_in_own_axes,
)
from raviz.formats.feeds.grids import angles_deg, from_spherical
from raviz.formats.feeds.lines import Lines, numbers_in
from raviz.support.units import power

_AXES = {"origin": [0.0, 0.0, 0.0], "uvector": [1.0, 0.0, 0.0], "vvector": [0.0, 1.0, 0.0]}


def read_ffe(text: str, name: str) -> list[FeedSet]:
    lines = Lines(text, name, comment="**")
    while lines.left and not lines.peek().startswith("#") and numbers_in(lines.peek()) is None:
        lines.take("a title")
    sets = [_block(lines)]
    while lines.left:
        if not lines.peek().startswith("#"):
            lines.finish()
        sets.append(_block(lines))
    return sets


def _block(lines: Lines) -> FeedSet:
    keys = {}
    while lines.peek().startswith("#"):
        key, _, value = lines.take("a key").partition(":")
        keys[re.sub("[^a-z]", "", key.lower())] = value.strip()

    def numbers(key: str, count: int) -> list[float]:
        values = numbers_in(keys[key].strip("()"), count)
        if values is None:
            raise lines.error(f"the key '{key}' above holds '{keys[key][:60]}'. Export the file again.")
        return values

    kind = keys.get("resulttype", "gain").lower()
    if "far" not in keys.get("filetype", "far").lower() or re.search("rcs|radar", kind):
        raise lines.error("this is not the far field of an antenna. Export its gain or directivity.")
    counts = [lines.count(numbers(key, 1)[0], key) for key in keys if re.fullmatch("noof.*samples", key)]
    width = max(len(numbers_in(lines.peek()) or range(9)), 6)
    if len(counts) != 2:  # Files from before Feko 6.1 have no keys.
        counts = [
            1,
            next((i for i in range(1, lines.left) if lines.peek(i).startswith("#")), lines.left or 1),
        ]
    rows = lines.rows(counts[0] * counts[1], width)
    pairs = complex_pairs(rows[:, 2:6])
    levels = power(pairs).sum(axis=1)
    peak = levels.argmax()
    stated: Stated = ""
    if width >= 9 and ("gain" in kind or "directivity" in kind) and levels[peak] > 0:
        stated = "gain" if "gain" in kind else "directivity"
        pairs = pairs / np.sqrt(levels[peak]) * 10 ** (min(rows[peak, 8], 2000) / 20)
    else:
        pairs = pairs * gain_per_volt(1.0)
    is_uv = keys.get("coordinatesystem", "").lower() == "cartesian"
    grid, (x, y) = ("u-v", rows.T[:2]) if is_uv else ("phi-theta", rows.T[1::-1])
    x, y, pairs = gridded(lines.name, x, y, pairs)
    pairs[np.isnan(angles_deg(grid, x, y[:, None])[0])] = np.nan
    origin, u, v = (numbers(key, 3) if key in keys else default for key, default in _AXES.items())
    return FeedSet(
        lines.name,
        "FEKO .ffe",
        grid,
        x,
        y,
        from_spherical(grid, x, y[:, None], pairs),
        numbers("frequency", 1)[0] / 1e9 if "frequency" in keys else None,
        stated,
        reference_in_own_axes(lines.name, origin, u, np.cross(u, v)),
        keys.get("requestname", ""),
    )
