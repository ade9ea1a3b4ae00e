"""Artwork and scripts, read back by other libraries, against the cell's definition written out again."""

import io
import zipfile

import dxfgrabber
import numpy as np
import pytest
import shapely
from gerbonara import GerberFile
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from raviz.outputs.export import export, export_bytes
from raviz.support.errors import InputError, RavizWarning
from tests.outputs.designs import DIPOLES, PATCH, RINGS, SWEEP, random_sizes, small_design
from tests.outputs.hfss_recorder import run_python, run_vbscript

ELLIPSE = {"shape": "ellipse", "elements": [6, 5], "period_mm": 14.0}
CUSTOM = {"shape": "custom", "positions_mm": [[0, 0], [15, 1.5], [-1100, 1033.3333]], "period_mm": 14.0}
APERTURES = [{"elements": [5, 4], "period_mm": 14.0}, ELLIPSE, CUSTOM]


def expected_metal(design, sizes, grow=0.0):
    """By level: (x, y, inner, outer) of rings, or (left, bottom, right, top) of rectangles."""
    rows = {}
    for (x, y), size in zip(design.antenna.positions_mm, sizes, strict=True):
        if design.spec.cell.type == "dual-ring":
            rows.setdefault(2, []).extend(
                (x, y, r - 0.25 - grow, r + 0.25 + grow) for r in (size[0], size[0] / 2)
            )
            continue
        tx, ty = size
        along_x = [(1, 0, 0, tx), (2, 0, 0, 0.93 * tx), (2, 0, 4, 0.63 * tx), (2, 0, -4, 0.63 * tx)]
        along_y = [(1, 7, 7, ty), (2, 7, 7, 0.95 * ty), (1, 3, 7, 0.58 * ty), (1, 11, 7, 0.58 * ty)]
        for level, dx, dy, lx, ly in [(*d, 0.5) for d in along_x] + [(*d[:3], 0.5, d[3]) for d in along_y]:
            a, b = lx / 2 + grow, ly / 2 + grow
            rows.setdefault(level, []).append((x + dx - a, y + dy - b, x + dx + a, y + dy + b))
    return rows


def assert_same_metal(found, expected):
    assert found.keys() == expected.keys()
    for level, rows in expected.items():
        distances_mm, nearest = KDTree(found[level]).query(rows, p=np.inf)
        assert sorted(nearest) == list(range(len(found[level])))
        assert distances_mm.max() < 1e-5


def box_of(points):
    polygon = shapely.Polygon(points)
    assert polygon.area == pytest.approx(polygon.envelope.area)
    return polygon.bounds


def read_dxf(data):
    drawing = dxfgrabber.read(io.StringIO(data.decode("ascii")))
    assert drawing.header["$INSUNITS"] == 4
    metal, circles = {}, []
    for entity in drawing.entities:
        assert entity.layer in drawing.layers.names()
        if entity.layer == "OUTLINE":
            assert entity.is_closed
            outline = shapely.Polygon(entity.points)
            continue
        rows = metal.setdefault(int(entity.layer.removeprefix("METAL_")), [])
        if entity.dxftype == "LWPOLYLINE":
            assert entity.is_closed
            rows.append(box_of(entity.points))
        elif circles:
            inner = circles.pop()
            assert inner.center == entity.center
            rows.append((*inner.center[:2], inner.radius, entity.radius))
        else:
            circles.append(entity)
    return metal, outline


def read_gerber(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if ".G" in name]
    files = {name.partition(".")[0]: GerberFile.from_string(archive.read(name).decode()) for name in names}
    outline = shapely.Polygon([(line.x1, line.y1) for line in files.pop("outline").objects])
    files.pop("marks", None)
    (ground,) = files.pop("ground").objects
    assert shapely.Polygon(ground.outline).equals(outline)
    metal = {}
    for name, file in files.items():
        assert all(item.polarity_dark and item.unit == "mm" for item in file.objects)
        if hasattr(file.objects[0], "outline"):
            rows = [box_of(region.outline) for region in file.objects]
        else:
            rows = []
            for arc, other in zip(file.objects[::2], file.objects[1::2], strict=True):
                assert (arc.p1, arc.p2, arc.clockwise) == (other.p2, other.p1, other.clockwise)
                assert other.center == pytest.approx(arc.center, abs=1e-5)
                radius, half = np.hypot(arc.cx, arc.cy), arc.aperture.diameter / 2
                rows.append((*arc.center, radius - half, radius + half))
        metal[int(name.removeprefix("metal-"))] = rows
    return metal, outline


READERS = {".dxf": read_dxf, ".zip": read_gerber}


@pytest.mark.filterwarnings("ignore:.*beyond a common panel")
@pytest.mark.parametrize("ending", READERS)
@pytest.mark.parametrize("cell", [DIPOLES, RINGS], ids=["dipoles", "rings"])
@pytest.mark.parametrize("aperture", APERTURES, ids=["rectangle", "ellipse", "custom"])
@settings(max_examples=3, phases=[Phase.generate])
@given(st.floats(-0.1, 0.1), st.integers(0, 99))
def test_artwork_reads_back_to_ten_nanometres_inside_its_outline(ending, cell, aperture, grow_mm, seed):
    design = small_design(cell, aperture=aperture)
    sizes = random_sizes(design, seed)
    metal, outline = READERS[ending](export_bytes((design, sizes), ending, etch_compensation_mm=grow_mm))
    assert_same_metal(metal, expected_metal(design, sizes, grow_mm))
    for a, b, c, d in (row for rows in metal.values() for row in rows):
        shape = shapely.Point(a, b).buffer(d) if cell is RINGS else shapely.box(a, b, c, d)
        assert outline.contains(shape) and outline.exterior.distance(shape) > 1.29
    for x, y in design.antenna.positions_mm:
        assert outline.buffer(1e-5).contains(shapely.box(x - 7, y - 7, x + 7, y + 7))


def test_gbr_gives_a_file_per_layer_with_its_x2_function(tmp_path):
    design = small_design()
    paths = export((design, random_sizes(design)), tmp_path / "board.v2.GBR")
    assert {path.name: ",".join(GerberFile.open(path).file_attrs[".FileFunction"]) for path in paths} == {
        "board.v2-metal-2.GBR": "Copper,L1,Top",
        "board.v2-metal-1.GBR": "Copper,L2,Inr",
        "board.v2-ground.GBR": "Copper,L3,Bot",
        "board.v2-outline.GBR": "Profile,NP",
    }


@pytest.mark.parametrize(
    ("cell", "size_mm", "grow_mm"),
    [(DIPOLES, 11, -0.25), (DIPOLES, 11, 1.3), (RINGS, 2, 0.26), (RINGS, 6, -0.3), (RINGS, 6, 1.0)],
)
def test_etch_compensation_that_joins_or_removes_metal_is_refused(cell, size_mm, grow_mm):
    design = small_design(cell)
    with pytest.raises(InputError, match="touch or vanish"):
        export_bytes((design, 0 * random_sizes(design) + size_mm), ".dxf", etch_compensation_mm=grow_mm)


@pytest.mark.parametrize("grow_mm", [np.nan, np.inf, 25])
def test_an_absurd_etch_compensation_is_refused(grow_mm):
    design = small_design()
    with pytest.raises(InputError, match="etch_compensation_mm"):
        export_bytes((design, random_sizes(design)), ".zip", etch_compensation_mm=grow_mm)


@pytest.mark.filterwarnings("ignore:.*too large to solve")
@pytest.mark.parametrize(("ending", "run"), [(".py", run_python), (".vbs", run_vbscript)])
@pytest.mark.parametrize(("cell", "aperture"), [(DIPOLES, APERTURES[0]), (RINGS, ELLIPSE), (DIPOLES, CUSTOM)])
def test_the_hfss_script_builds_layers_ground_elements_and_boundaries(ending, run, cell, aperture):
    design = small_design(cell, aperture=aperture)
    layout = (design, random_sizes(design))
    hfss = run(export_bytes(layout, ending))
    outline = read_dxf(export_bytes(layout, ".dxf"))[1]
    sheets = {name: item for name, item in hfss.objects.items() if not item.inside}
    assert sorted(hfss.conducting) == sorted(sheets)

    def footprint(item):
        if item.kind in ("polygon", "slab"):
            (z,) = {point[2] for point in item.numbers}
            return shapely.Polygon(np.array(item.numbers)[:, :2]), z, getattr(item, "vector", [0])[-1]
        x, y, z, width, height, *depth = item.numbers
        return shapely.box(x, y, x + width, y + height), z, sum(depth)

    for name, z_mm, depth_mm, material in (
        ("Ground_1", -3.887, 0, (1, 0)),
        ("Layer1", -3.887, 2.363, (2.55, 0.0009)),
        ("Layer2", -1.524, 1.524, (2.17, 0.002)),
    ):
        area, z, depth = footprint(hfss.objects[name])
        assert (z, depth, hfss.objects[name].material) == (z_mm, depth_mm, material)
        assert shapely.hausdorff_distance(area, outline) < 1e-5
    metal = {}
    for x, y, z, a, b in (item.numbers for name, item in sheets.items() if name != "Ground_1"):
        metal.setdefault({-1.524: 1, 0: 2}[z], []).append(
            (x, y, a, b) if cell is RINGS else (x, y, x + a, y + b)
        )
    assert_same_metal(metal, expected_metal(*layout))

    (air,) = hfss.radiating
    area, z, depth = footprint(hfss.objects[air])
    quarter_wave_mm = 299.8 / 11.85 / 4
    assert area.contains(outline.buffer(quarter_wave_mm))
    assert z < -3.887 - quarter_wave_mm and z + depth > quarter_wave_mm
    origin, x_axis, y_axis = np.reshape(hfss.feed, (3, 3))
    assert origin.tolist() == [-20, 5, 90]
    assert np.cross(x_axis, y_axis) == pytest.approx(-origin / np.linalg.norm(origin), abs=1e-5)


def test_a_script_takes_under_forty_bytes_a_rectangle_in_short_lines():
    design = small_design(aperture={"elements": [74, 70], "period_mm": 14.0})
    with pytest.warns(RavizWarning, match="41,440 shapes .* too large to solve"):
        script = export_bytes((design, np.round(random_sizes(design), 2)), ".vbs")
    assert len(script) < 40 * 41_440 and max(map(len, script.splitlines())) < 1000


def test_a_script_is_of_the_finished_metal():
    design = small_design()
    layout = (design, random_sizes(design))
    with pytest.warns(RavizWarning, match="DXF and Gerber only"):
        assert export_bytes(layout, ".py", etch_compensation_mm=0.02) == export_bytes(layout, ".py")


@pytest.mark.parametrize(("cell", "cure"), [({"type": "ideal"}, "printed cell"), (SWEEP, r"\[cell.shape\]")])
@pytest.mark.parametrize("ending", [".dxf", ".gbr", ".py"])
def test_a_cell_without_metal_says_how_to_get_artwork(cell, cure, ending, tmp_path):
    design = small_design(cell)
    with pytest.raises(InputError, match=cure):
        export((design, random_sizes(design)), tmp_path / f"board{ending}")
    assert not list(tmp_path.iterdir())


TWO_SIZES = "w [mm],l [mm],phase [deg]\n" + "".join(
    f"{a},{b},{-9 * b - a}\n" for a in (1, 2) for b in (5, 7, 9)
)


@pytest.mark.parametrize(
    ("cell", "columns"),
    [
        (SWEEP, [0, 0]),
        (SWEEP | {"separate_sizes": True}, [0, 1]),
        (SWEEP | {"files": "two.csv", "shape_sizes": ["l_mm", "w_mm"]}, [1, 0]),
    ],
)
def test_a_sweep_with_a_shape_gives_artwork(cell, columns):
    design = small_design(cell | {"shape": PATCH}, {"two.csv": TWO_SIZES.encode()})
    sizes, centres = random_sizes(design), design.antenna.positions_mm
    half = sizes[:, columns] / 2
    metal, _ = read_dxf(export_bytes((design, sizes), ".dxf"))
    assert_same_metal(metal, {1: np.hstack([centres - half, centres + half])})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"files": "two.csv", "shape": PATCH}, "say which of w_mm, l_mm sets each"),
        ({"shape_sizes": "side_mm"}, "goes with"),
        ({"shape": PATCH | {"range_mm": [1, 2]}}, "remove range_mm"),
        ({"shape": {"type": "patch"}}, "cell.shape.layers: this is missing"),
        ({"shape": {"type": "ideal"}}, "cell.shape.type: choose from"),
    ],
)
def test_a_shape_that_is_unclear_is_refused_with_the_design(keys, message):
    with pytest.raises(InputError, match=message):
        small_design(SWEEP | keys, {"two.csv": TWO_SIZES.encode()})


def test_a_shape_that_does_not_fit_its_cell_is_refused():
    design = small_design(SWEEP | {"shape": PATCH}, aperture={"elements": [3, 2], "period_mm": 10.0})
    with pytest.raises(InputError, match=r"cell\.shape: with the layout's sizes of 11 to 11 mm"):
        export_bytes((design, np.full((6, 1), 11.0)), ".dxf")
