"""Real exports. The expected values are rows of the files."""

import numpy as np
import pytest

from raviz.formats.sweeps import SweepOptions, describe_sweep, read_sweep, sweep_table
from raviz.support.errors import InputError

NAVIGATOR = {"columns": {"Tables\\0D Results\\SZmax(1),Zmax(1)_0D_yAtX": "phase_deg"}, "size_unit": "mm"}


def load(samples, *names):
    return [((samples / "cells" / name).read_bytes(), name) for name in names]


@pytest.mark.parametrize(
    ("name", "rows", "swept"),
    [
        ("cst_ascii_blocks_mag.txt", 4525, ["pl", "pw"]),
        ("cst_ascii_blocks_phase.txt", 4525, ["pl", "pw"]),
        ("cst_navigator_quoted_emptycell.csv", 63, ["th", "endl", "pl", "pw"]),
        ("cst_navigator_unquoted.csv", 19, ["pl", "pw"]),
        ("hfss_long_mag_angdeg.csv", 101, ["d"]),
        ("hfss_long_reim_2x2_EXCERPT.csv", 6, ["scan_theta"]),
        ("lut_phase_first_um.csv", 8, ["Lx"]),
        ("ticra_tools_dipole.tep", 18, ["theta", "phi"]),
    ],
)
def test_every_sample_is_described(samples, name, rows, swept):
    report = describe_sweep(read_sweep(*load(samples, name)[0]))
    assert (report["rows"], report["swept"]) == (rows, swept)


@pytest.mark.parametrize(
    ("names", "options", "frequency_ghz", "size_mm", "magnitude", "phase_deg"),
    [
        (["hfss_long_mag_angdeg.csv"], {}, 5.8, 10.2, 0.996503438, -131.7249474),
        (["lut_phase_first_um.csv"], {}, 300, 0.225, 1, 117.279912),
        (["cst_navigator_unquoted.csv"], NAVIGATOR | {"fixed": {"pw": 1}}, 10, 8, 1, -137.263),
        (
            ["cst_navigator_quoted_emptycell.csv"],
            NAVIGATOR | {"fixed": {"pw": 1, "th": 0.5, "endl": 1.5}},
            *(10, 8.5, 1, 176.223),
        ),
        (
            ["cst_ascii_blocks_mag.txt", "cst_ascii_blocks_phase.txt"],
            {"fixed": {"pw": 1}, "size_unit": "mm"},
            *(3.8, 10, 10 ** (-0.14375591881796 / 20), 68.841385939092),
        ),
    ],
)
def test_a_sample_gives_its_own_rows_back(
    samples, names, options, frequency_ghz, size_mm, magnitude, phase_deg
):
    table = sweep_table(load(samples, *names), SweepOptions(**options), [frequency_ghz])
    expected = magnitude * np.exp(1j * np.radians(phase_deg)) * np.eye(2)
    assert table.reflection(frequency_ghz, 10, 20, size_mm)[0] == pytest.approx(expected, abs=1e-7)


def test_a_navigator_column_that_does_not_say_phase_is_a_question(samples):
    with pytest.raises(InputError, match="yAtX' is ambiguous"):
        sweep_table(load(samples, "cst_navigator_unquoted.csv"), SweepOptions(), [10])
