"""CST's ASCII export of a far-field plot: two angles, a total, and two magnitudes with their phases."""

import re

import numpy as np

from raviz.formats.feeds.cst_ffs import CST_POWER_W
from raviz.formats.feeds.feed_set import FeedSet, Stated, gain_per_volt, gridded, polar_field
from raviz.formats.feeds.grids import from_circular, from_either_frame, from_ludwig_2, from_spherical
from raviz.formats.feeds.lines import Lines
from raviz.support.errors import InputError
from raviz.support.units import Complexes, Floats

_TITLE = re.compile(r"([^\[\]]+)\[([^\[\]]*)\]")
_HEADER = re.compile(
    r"^\W{0,9}(theta|phi|elev|azim|alpha|epsi|u)\b[^\n,;]{0,80}abs\(", re.IGNORECASE | re.MULTILINE
)
# Titles are told apart by their first three letters, and each pair is in our order: x, then y.
_GRIDS = {("phi", "the"): "phi-theta", ("azi", "ele"): "az-over-el", ("alp", "eps"): "el-over-az"}
_PAIRS = (("the", "phi"), ("hor", "ver"), ("cro", "cop"), ("rig", "lef"), ("azi", "ele"), ("alp", "eps"))
_GAINS: dict[str, Stated] = {"dir": "directivity", "gai": "gain", "grl": "gain", "rea": "gain"}


def is_cst_ascii(text: str) -> bool:
    return bool(_HEADER.search(text[:5000]))


def read_cst_ascii(text: str, name: str) -> list[FeedSet]:
    lines = Lines(text, name)
    while not is_cst_ascii(header := lines.take("the column titles")):
        pass
    titles = [
        (re.sub(r"[^a-z(]", "", title), unit.strip()) for title, unit in _TITLE.findall(header[:999].lower())
    ]
    names = [re.sub(r"(.+)\((abs|phase)$", r"\2(\1", title) for title, _ in titles]  # Also Horiz(Abs)
    angles, components = [title[:3] for title in names[:2]], [title[4:7] for title in names[3:6:2]]
    axes = next((axes for axes in _GRIDS if set(axes) == set(angles)), None)
    pair = next((pair for pair in _PAIRS if set(pair) == set(components)), None)
    if (
        not axes
        or not pair
        or [f"phase({part}" for part in components] != [title[:9] for title in names[4:7:2]]
    ):
        raise lines.error(
            "these columns do not hold two angles and the magnitude and phase of two components. "
            "Export the 3D far-field plot as ASCII, or export a far-field source (.ffs)."
        )
    quantity, in_db = names[2][4:7], "db" in titles[3][1]
    if quantity not in (*_GAINS, "v", "e", "p"):
        raise lines.error(
            f"the plot shows '{names[2][4:]}'. Export the E-pattern, the gain or the directivity."
        )
    if not lines.peek().strip("#-= \t"):
        lines.take("the field")
    rows = lines.rows(max(lines.left, 1), len(titles))
    magnitudes = rows[:, 2:7][:, [0, 1, 3]]
    if not in_db and magnitudes.min() < 0:
        raise InputError(f"{name}: a magnitude is negative, and its title does not say dB. Export it again.")
    if not in_db and quantity in (*_GAINS, "p"):
        magnitudes = np.sqrt(magnitudes)
    fields = polar_field(magnitudes, np.column_stack([np.zeros(len(rows)), rows[:, [4, 6]]]), in_db)
    total, pairs = fields[:, 0].real, fields[:, 1:][:, [components.index(part) for part in pair]]
    misfit = np.abs(np.linalg.norm(pairs, axis=1) - total)
    if rows[:, 2].any() and misfit.max() > 0.05 * total.max():  # Converters leave the total at 0.
        raise lines.error(
            "the two components do not add up to the total. Export the file again.",
            misfit.argmax() - len(rows),
        )
    x, y = (rows[:, angles.index(axis)] for axis in axes)
    if quantity not in _GAINS:
        pairs = pairs * gain_per_volt(CST_POWER_W)
    field = _ludwig_3(name, axes, pair, x, y, pairs)
    if axes[0] == "phi" and len(np.unique(x)) == 2 and np.isclose(np.ptp(x), 180):
        # A polar plot comes back along the opposite φ, and has each pole only once.
        x, y = np.full_like(x, x.min()), np.where(x == x.min(), y, -y)
    x, y, field = gridded(name, x, y, field)
    return [FeedSet(name, "CST ASCII", _GRIDS[axes], x, y, field, stated=_GAINS.get(quantity, ""))]


def _ludwig_3(
    name: str, axes: tuple[str, str], pair: tuple[str, str], x: Floats, y: Floats, pairs: Complexes
) -> Complexes:
    grid = _GRIDS[axes]
    if pair[0] == "the":
        return from_spherical(grid, x, y, pairs)
    if pair[0] == "hor":
        return pairs
    if pair[0] == "rig":
        pairs = from_circular(pairs[:, 0], pairs[:, 1])
    elif pair[0] != "cro" and pair != axes:
        raise InputError(f"{name}: the components belong to other angles. Export them as Theta and Phi.")
    field = from_either_frame(y, x, pairs) if grid == "phi-theta" else from_ludwig_2(grid, x, y, pairs)
    if field is None:
        raise InputError(
            f"{name}: the file does not show whether its components are spherical or Ludwig 3. "
            "Export them as Theta and Phi."
        )
    return field
