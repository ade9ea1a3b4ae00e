"""Tiny designs and results that need no cell to be solved."""

from pathlib import Path

import numpy as np

from raviz.cells.model import CellModel
from raviz.models.ideal import phase_matrices
from raviz.project.analysis import Checker
from raviz.project.design import Design
from raviz.project.result import Result

DATA = Path(__file__).parents[1] / "data"
LAYERS = [
    {"thickness_mm": 2.363, "eps_r": 2.55, "tan_delta": 0.0009},
    {"thickness_mm": 1.524, "eps_r": 2.17, "tan_delta": 0.002},
]
DIPOLES = {"type": "eight-dipole", "width_mm": 0.5, "spacing_mm": 4.0, "range_mm": [4, 11], "layers": LAYERS}
RINGS = {"type": "dual-ring", "width_mm": 0.5, "range_mm": [2, 6], "layers": LAYERS}
SWEEP = {"type": "sweep", "files": "sweep.csv"}
PATCH = {"type": "patch", "layers": [{"thickness_mm": 0.787, "eps_r": 2.2, "tan_delta": 0.0009}]}


def small_design(cell=DIPOLES, files=None, **changes):
    document = {
        "format": 1,
        "frequencies_ghz": [11.85],
        "aperture": {"elements": [5, 4], "period_mm": 14.0},
        "feed": {"position_mm": [-20, 5, 90], "q": 6},
        "cell": cell,
        "zone": [{"name": "Beam", "direction_deg": [20, 10], "radius_deg": 1}],
    }
    return Design(document | changes, {"sweep.csv": (DATA / "patch-sweep.csv").read_bytes(), **(files or {})})


def random_sizes(design: Design, seed=0):
    cell: CellModel = design.cell
    low, high = np.transpose(cell.range_mm)
    return np.random.default_rng(seed).uniform(low, high, (len(design.antenna.positions_mm), len(low)))


def satellite_design(slot_deg=10.0, aim=(12, 46), zone_name="Zone", **changes):
    lon, lat = aim
    outline = [[lon - 5, lat - 3], [lon + 6, lat - 3], [lon + 1, lat + 4]]
    return small_design(
        frequencies_ghz=[11.7, 12.2],
        aperture={"elements": [22, 18], "period_mm": 14.0},
        feed={"position_mm": [-90, 0, 330], "q": 14},
        satellite={"longitude_deg": slot_deg, "aim_lonlat_deg": list(aim), "beam_theta_deg": 15},
        zone=[{"name": zone_name, "lonlat_deg": outline, "min_gain_dbi": 25.5, "min_xpd_db": 60}],
        **changes,
    )


def focused_result(design):
    """Made-up reflections with no symmetry: X and Y point apart, and all four terms differ."""
    ((u, v),) = design.zones[0].region.centroid.coords
    reflections = []
    for frequency_ghz in design.frequencies_ghz:
        x = design.antenna.focusing_phases_deg(frequency_ghz, u, v)[:, 0]
        y = design.antenna.focusing_phases_deg(frequency_ghz, u + 0.01, v - 0.015)[:, 1]
        phases_deg = np.column_stack([x, y])
        reflections.append(phase_matrices(phases_deg) @ [[0.98, 0.05j], [0.02, 0.95]])
    merit = Checker(design).merit_of(reflections, "final", "table")
    sizes = random_sizes(design)
    return Result(
        design,
        merit,
        design.frequencies_ghz,
        np.array(reflections),
        phases_deg,
        sizes[::-1],
        sizes,
        ("A note.",),
    )
