"""A model is refused, or noted, where it does not stand for the design's cell."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import raviz
from raviz import IdealShifters, InputError, MoM, RavizWarning, analyze, cell_model, run_design
from raviz.models.probes import probe_error
from tests.builders import CASES, SMALL, small_design
from tests.tiny import tiny_design

DESIGN, SIZES = tiny_design(), np.full((30, 2), 3.0)
DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module", params=["table", "svr"])
def saved(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "cell.nc"
    raviz.save_model(cell_model(DESIGN, request.param), path)
    return path


def as_cell(path, changes, **more):
    return DESIGN.edited(
        {"cell": {"type": "table", "file": "c.nc", **more}, **changes}, {"c.nc": path.read_bytes()}
    )


def test_a_saved_model_is_refused_in_another_lattice_however_it_comes_in(saved):
    model, wider = raviz.load_model(saved), DESIGN.edited({"aperture.period_mm": [5, 6]})
    assert model.geometry == DESIGN.cell.geometry
    assert as_cell(saved, {}).cell.notes == ()
    for use in (
        lambda: as_cell(saved, {"aperture.period_mm": [5, 6]}),
        lambda: analyze(wider, SIZES, model),
        lambda: run_design(wider, model=model),
        lambda: analyze(wider, SIZES, MoM(DESIGN.cell)),
    ):
        with pytest.raises(InputError, match=r"period of 5 × 5 mm.*5 × 6"):
            use()


def test_another_stack_is_warned_of_in_an_analysis_and_refused_in_artwork(saved):
    layers = [{"thickness_mm": 0.508, "eps_r": 2.2}]
    with pytest.warns(RavizWarning, match=r"0\.787 mm"):
        result = analyze(DESIGN.edited({"cell.layers": layers}), SIZES, raviz.load_model(saved))
    assert "0.787 mm" in result.notes[0]
    with pytest.raises(InputError, match=r"cell\.shape\.layers.*0\.787 mm"):
        as_cell(saved, {}, shape={"type": "patch", "layers": layers})


@pytest.mark.parametrize("name", ["patch-table-1.nc", "patch-svr-1.nc"])
def test_a_model_of_format_1_says_that_it_lacks_its_period(name):
    assert "without its period" in as_cell(DATA / name, {}).cell.notes[0]


def test_millimetres_are_never_read_as_degrees_nor_degrees_as_millimetres():
    for use in (
        lambda: analyze(DESIGN, SIZES, IdealShifters()),
        lambda: analyze(DESIGN.edited({"cell": {"type": "ideal"}}), SIZES, MoM(DESIGN.cell)),
        lambda: run_design(DESIGN, start_mm=SIZES, model=IdealShifters()),
        lambda: analyze(DESIGN, SIZES, MoM(replace(DESIGN.cell, size_names=("ly_mm", "lx_mm")))),
    ):
        with pytest.raises(InputError, match=r"^model: "):
            use()


def test_a_coarse_table_warns_and_its_results_say_so():
    design = raviz.load_design(CASES / "dipoles-small.toml")
    with pytest.warns(RavizWarning, match="too coarse"):
        table = raviz.build_table(design.cell, 11.85, raviz.AngleSet(0, 0, reach=np.inf), 3)
    assert "too coarse" in analyze(design, np.full((360, 2), 7.0), table).notes[0]
    with pytest.warns(RavizWarning, match=r"too coarse.*model\.points"):
        cell_model(tiny_design(points=3))


def test_with_seven_sizes_the_points_go_to_the_one_that_resonates():
    names = [f"s{n}_mm" for n in range(7)]
    cell = SMALL["cell"] | {"type": "custom", "sizes": names, "range_mm": [[4, 10], *[[0, 0.01]] * 6]}
    cell["rectangles"] = [{"lx_mm": dict.fromkeys(names, 1.0), "ly_mm": 1.0}]
    design = small_design(
        {
            "cell": cell,
            "aperture.elements": [1, 1],
            "feed.position_mm": [0, 0, 200],
            "model": {"scheme": "paper"},
        }
    )
    table = cell_model(design)
    assert len(table.axes_mm[0]) > 15 and max(map(len, table.axes_mm[1:])) <= 3
    assert probe_error(table, design.cell, 0, np.zeros(1), np.zeros(1)) < 0.05
