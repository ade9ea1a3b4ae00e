"""Cells that switch, against closed forms and against trying every setting."""

import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raviz
from raviz import InputError, RavizWarning
from raviz.synthesis.states import _strongest_sum

FEED = {"position_mm": [-25, 0, 65], "edge_taper_db": -10}
DIODE = b"Diode,Freq [GHz],phase [deg],mag [dB]\noff,27,100,-0.2\noff,29,80,-0.2\non,27,-60,-1.5\non,29,-80,-1.5\n"
BIAS = "Bias [V],phase [deg],mag\n" + "\n".join(
    f"{v},{-25 * v},{1 - 0.01 * v}" for v in (0, 2.5, 5, 7.5, 10, 12.5)
)


def ris(changes=(), files=None):
    return raviz.load_design("ris").edited(dict(changes), files)


def swept(data):
    return ris(
        {"cell": {"type": "sweep", "files": "cell.csv"}, "aperture.elements": [12, 10], "feed": FEED},
        {"cell.csv": data},
    )


@pytest.mark.parametrize(("bits", "loss_db"), [(1, 3.92), (2, 0.91), (3, 0.22)])
def test_each_count_of_bits_costs_what_its_sinc_says(bits, loss_db):
    result = raviz.run_design(ris({"cell.bits": bits}))
    ideal, rounded, chosen = result.merit["cp_min_dbi"]
    assert ideal - rounded == pytest.approx(loss_db, abs=0.03) and chosen >= rounded
    assert set(result.sizes_mm.ravel()) == set(360 * np.arange(2**bits) / 2**bits)


def test_one_bit_under_a_plane_wave_has_a_mirror_lobe():
    made, sine = ris({"zone.0.direction_deg": [10, 0], "feed.plane_wave_deg": [0, 0]}), np.sin(np.radians(10))
    one, two = (
        raviz.run_design(made.edited({"cell.bits": bits})).pattern([sine, -sine], 0).co_dbi[1]
        for bits in (1, 2)
    )
    assert one[1] == pytest.approx(one[0], abs=1e-3) and two[1] < two[0] - 20
    book = raviz.codebook(made, [[10, 0]])
    (row,) = book.beams.itertuples()
    peak_db = (
        raviz.analyze(made, book.states[0]).pattern(np.linspace(0.1, 0.25, 600), 0).co_dbi[1].max()
        - row.gain_dbi
    )
    assert (row.worst_lobe_db, row.lobe_u, row.lobe_v) == pytest.approx((peak_db, -sine, 0), abs=0.02)


@given(st.integers(0, 2**16))
def test_the_search_over_the_common_phase_finds_the_best_of_all_settings(seed):
    terms = np.random.default_rng(seed).normal(size=(6, 3, 2)) @ [1, 1j]
    best = max(abs(terms[range(6), choice].sum()) for choice in product(range(3), repeat=6))
    assert abs(terms[range(6), _strongest_sum(terms)].sum()) == pytest.approx(best, rel=2e-3)


def test_optimised_states_beat_rounding_under_a_side_lobe_mask():
    mask = {"type": "pencil", "theta_deg": 20, "phi_deg": 0, "gain_dbi": 21, "side_lobe_dbi": 3}
    made = ris(
        {
            "aperture.elements": 16,
            "feed": FEED,
            "zone": [{"name": "Beam", "polarizations": "Y", "mask": mask}],
            "optimization.iterations": 40,
        }
    )
    result = raviz.run_design(made)
    _, rounded_db, chosen_db = result.merit["mask_margin_db"]
    assert chosen_db > rounded_db + 2 and set(result.sizes_mm.ravel()) == {0, 180}
    assert raviz.analyze(made, result.sizes_mm).merit["mask_margin_db"][0] == pytest.approx(chosen_db)


def test_x_and_y_of_ideal_bits_are_switched_apart_and_a_circular_beam_together():
    zones = [
        {"name": p, "polarizations": p, "direction_deg": [25, phi]} for p, phi in (("X", 60), ("Y", 300))
    ]
    apart = raviz.run_design(ris({"aperture.elements": 16, "feed": FEED, "zone": zones, "cell.bits": 2}))
    gains = apart.merit.groupby("stage")["cp_min_dbi"].min()
    assert gains["final"] > gains["phases"] - 1.1
    circular = raviz.run_design(apart.design.edited({"zone": [zones[0] | {"polarizations": "RHCP"}]}))
    assert (circular.sizes_mm[:, 0] == circular.sizes_mm[:, 1]).all() and circular.final_merit["xpd_min_db"][
        0
    ] > 25


def test_a_diode_keeps_its_losses_and_has_nothing_between_its_states():
    made = swept(DIODE)
    assert made.cell.size_names == ("state_diode",)
    off, on = made.cell.reflection(28, 10, 0, [1, 2])[:, 1, 1]
    assert (off, on) == pytest.approx(
        10 ** (np.array([-0.2, -1.5]) / 20) * np.exp(1j * np.radians([90, -70]))
    )
    ideal, _, chosen = raviz.run_design(made).merit["cp_min_dbi"]
    assert ideal - chosen == pytest.approx(-20 * np.log10(abs(off - on) / np.pi), abs=0.5)
    with pytest.raises(InputError, match=r"state_diode = 1.5 \(element 1\) is no state.*1, 2"):
        raviz.analyze(made, np.full((120, 1), 1.5))
    with pytest.raises(InputError, match="state_diode is in states, so it cannot set the shape's lx_mm"):
        made.edited({"cell.shape": {"type": "patch", "layers": [{"thickness_mm": 1, "eps_r": 2}]}})


def test_biases_go_out_as_a_table_and_a_matrix_that_read_back(tmp_path):
    result = raviz.run_design(swept(BIAS.encode()).edited({"aperture.shape": "ellipse"}))
    assert set(result.layout()["state_bias_v"]) == {0, 2.5, 5, 7.5, 10, 12.5}
    for name in ("a.csv", "a.tsv"):
        raviz.export(result, tmp_path / name)
    assert (raviz.load_layout(result.design, tmp_path / "a.csv") == result.sizes_mm).all()
    with pytest.warns(RavizWarning, match="read as a matrix"):
        assert (raviz.load_layout(result.design, tmp_path / "a.tsv") == result.sizes_mm).all()
    matrix, (x, y) = np.loadtxt(tmp_path / "a.tsv"), result.design.antenna.positions_mm[30]
    assert matrix.shape == (10, 12) and np.isnan(matrix[0, 0])
    assert matrix[round(y / 5 + 4.5), round(x / 5 + 5.5)] == result.sizes_mm[30, 0]


def test_a_codebook_has_the_figures_of_its_states():
    made = ris({"aperture.elements": [16, 12], "feed": FEED, "cell.bits": 2})
    found, fine = raviz.codebook(made, [[0, 0], [35, 40], [-50, 0]]), raviz.visible_grid(0.006)
    assert (
        found.beams["scan_loss_db"].tolist() == sorted(found.beams["scan_loss_db"])
        and found.beams["scan_loss_db"][0] == 0
    )
    for states, row in zip(found.states, found.beams.itertuples(), strict=True):
        result, aim = (
            raviz.analyze(made, states),
            np.sin(np.radians(row.theta_deg)) * np.exp(1j * np.radians(row.phi_deg)),
        )
        assert result.pattern(aim.real, aim.imag).co_dbi[1] == pytest.approx(row.gain_dbi, abs=1e-3)
        beyond = np.hypot((fine.u - aim.real) * 16, (fine.v - aim.imag) * 12) * 5 / 10.707 > 1.5
        assert result.pattern(fine.u, fine.v).co_dbi[1, beyond].max() == pytest.approx(
            row.gain_dbi + row.worst_lobe_db, abs=0.3
        )
    designed = raviz.codebook(made, [[35, 40]], goals=True).beams["gain_dbi"][0]
    assert designed == pytest.approx(found.beams["gain_dbi"][1], abs=0.05)
    with pytest.raises(InputError, match="needs a cell with states"):
        raviz.codebook(made.edited({"cell.bits": None}), [[0, 0]])


def test_the_command_line_writes_a_codebook(tmp_path):
    words = ["study", "codebook", "ris", "--theta-deg", "10:30:10", "--phi-deg", "0,90", "-o", str(tmp_path)]
    subprocess.run([sys.executable, "-m", "raviz", *words], check=True, capture_output=True)
    beams, states = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("beams", "states"))
    assert beams["theta_deg"].tolist() == [10, 20, 30] * 2 and len(states) == 6 * 1024 and "rcs_dbsm" in beams
