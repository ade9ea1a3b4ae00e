"""CST .ffs: a far-field source, r·E in volts with the powers of each frequency."""

import numpy as np

from raviz.formats.feeds.feed_set import FeedSet, complex_pairs, gain_per_volt, gridded, reference_in_own_axes
from raviz.formats.feeds.grids import from_spherical
from raviz.formats.feeds.lines import Lines, numbers_in

# The mean power of CST's standard excitation, whose peak is 1 W.
CST_POWER_W = 0.5


def read_ffs(text: str, name: str) -> list[FeedSet]:
    lines = Lines(text, name, comment="//")
    lines.skip_titles()
    lines.numbers(1, "the version")
    if numbers_in(lines.peek()) is None and (kind := lines.take("the data type")).lower() != "farfield":
        raise lines.error(f"the data type is '{kind[:40]}'. Export the source as 'Farfield'.")
    # Before version 3.0 there is one frequency, and no count.
    is_counted = numbers_in(lines.peek(), 3) is None
    count = lines.count(lines.numbers(1, "the number of frequencies")[0], "#Frequencies") if is_counted else 1
    position, z_axis, x_axis = (
        lines.numbers(3, what) for what in ("the position", "the z axis", "the x axis")
    )
    reference_mm = reference_in_own_axes(name, position, x_axis, np.array(z_axis))
    headers = [_powers_and_frequency(lines) for _ in range(count)]
    sets = []
    for *powers_w, frequency_hz in headers:
        phis, thetas = (
            lines.count(n, "the count of samples") for n in lines.numbers(2, "the counts of φ and θ")
        )
        rows = lines.rows(phis * thetas, 6)
        known_w = [power_w for power_w in powers_w if power_w > 0]
        pairs = complex_pairs(rows[:, 2:]) * gain_per_volt([*known_w, CST_POWER_W][0])
        phi, theta, pairs = gridded(name, rows[:, 0], rows[:, 1], pairs)
        field = from_spherical("phi-theta", phi, theta[:, None], pairs)
        sets.append(
            FeedSet(
                name,
                "CST .ffs",
                "phi-theta",
                phi,
                theta,
                field,
                frequency_hz / 1e9,
                "gain" if known_w else "",
                reference_mm,
            )
        )
    lines.finish()
    return sets


def _powers_and_frequency(lines: Lines) -> list[float]:
    """CST gives each a line, and other writers put them on one."""
    if numbers_in(lines.peek(), 4):
        return lines.numbers(4, "the powers and the frequency")
    parts = ("radiated power", "accepted power", "stimulated power", "frequency")
    return [lines.numbers(1, f"the {part}")[0] for part in parts]
