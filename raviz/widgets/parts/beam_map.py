"""A map of (u, v) with a design's zones, the countries under them, and a far field."""

from functools import cache, lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike

from raviz.coverage.countries import border_lines
from raviz.coverage.regions import VISIBLE
from raviz.coverage.satellite import Satellite
from raviz.farfield.grids import Bounds
from raviz.project.design import Design
from raviz.project.result import Result
from raviz.support.units import Floats
from raviz.widgets.parts.map_figure import MapFigure
from raviz.widgets.parts.painting import Field, joined
from raviz.widgets.session import Session

QUANTITIES = {"co_dbi": "Co-polar gain (dBi)", "cross_dbi": "Cross-polar gain (dBi)", "xpd_db": "XPD (dB)"}
MODEL_NAMES = {"ideal": "ideal phase shifters", "mom": "MoM", "svr": "SVR", "table": "look-up table"}
ZONE_COLOUR = "#e8336d"


def model_name(model: str) -> str:
    return MODEL_NAMES.get(model, model)


@cache
def borders_deg() -> Floats:
    """Coasts and borders in longitude and latitude, as one broken line, without specks of land."""
    line = joined(line for line in border_lines() if len(line) > 12 or np.any(line[0] != line[-1]))
    return np.insert(line, np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180) + 1, np.nan, axis=0)


@lru_cache(maxsize=2)
def _borders_uv(satellite: Satellite) -> Floats:
    limb = shapely.get_coordinates(satellite.visible_ground.geoms[1])
    return np.column_stack(satellite.to_uv(*joined([borders_deg(), limb]).T))


def near(line: Floats, window: Bounds, pixel: float) -> Floats:
    """The part of a broken line around a window, without points that fall on the pixel of the last."""
    low, high = np.array(window[:2]), np.array(window[2:])
    inside = np.all((line > 1.5 * low - 0.5 * high) & (line < 1.5 * high - 0.5 * low), axis=1)
    points = np.where(inside[:, None], line, np.nan)
    cells = np.nan_to_num(np.floor(points / (1.5 * pixel)), nan=0.5)
    return points[np.any(cells != np.roll(cells, 1, axis=0), axis=1)]


def source_of(result: Result) -> str:
    """Which stage and model figures come from, as a sentence."""
    stage = {"phases": "Phases", "initial": "Initial layout", "final": "Final layout"}
    return f"{stage.get(result.stage, result.stage)}, by {model_name(result.model)}."


def zone_bounds(design: Design) -> Bounds:
    """All zones, with room for the beam to fall around them."""
    bounds = shapely.total_bounds([zone.region for zone in design.zones])
    size, beamwidth = np.max(bounds[2:] - bounds[:2]), design.antenna.beamwidth(design.frequencies_ghz[0])
    room = max(0.15 * size, beamwidth, 0 if design.satellite else (7 * beamwidth - size) / 2)
    return tuple(np.clip(bounds + room * np.array([-1, -1, 1, 1]), -1.02, 1.02).tolist())


def pattern_at(
    result: Result, quantity: str, polarization: int, u: Floats, v: Floats, frequency_ghz: float | None = None
) -> Floats:
    """One of `QUANTITIES` at directions that broadcast; NaN outside the visible region."""
    u, v = np.broadcast_arrays(u, v)
    visible = u**2 + v**2 <= 1
    values = np.full(u.shape, np.nan)
    if visible.any():
        pattern = result.pattern(u[visible], v[visible], frequency_ghz)
        values[visible] = getattr(pattern, quantity)[polarization]
    return values


def pattern_field(
    result: Result, quantity: str = "co_dbi", polarization: int = 0, frequency_ghz: float | None = None
) -> Field:
    """A result's pattern. Its label names the model, and its contours are the zones' goals."""
    merit, design = result.final_merit, result.design
    zones = [zone for zone in design.zones if polarization in zone.polarization_indices]
    peak_dbi = float(np.ceil(merit["cp_max_dbi"].max()))
    floor_dbi = peak_dbi - (30 if design.satellite else 40)  # elsewhere, side lobes matter more
    limits, colours, goals = (floor_dbi, peak_dbi), "viridis", [zone.min_gain_dbi for zone in zones]
    if quantity == "cross_dbi":
        top_dbi = 5 * np.ceil((merit["cp_min_dbi"] - merit["xpi_db"]).max() / 5 + 1)
        limits, colours, goals = (top_dbi - 40, top_dbi), "magma", []
    elif quantity == "xpd_db":
        least_db = 5 * np.floor(merit["xpd_min_db"].min() / 5 - 2)
        limits, colours, goals = (least_db, least_db + 40), "cividis", [zone.min_xpd_db for zone in zones]
    levels = {goal for goal in goals if goal is not None}
    if quantity == "co_dbi":
        top_dbi = min(levels, default=merit["cp_max_dbi"].max())
        levels |= {top_dbi - 3, top_dbi - 10}
    return Field(
        lambda u, v: pattern_at(result, quantity, polarization, u, v[:, None], frequency_ghz),
        f"{QUANTITIES[quantity]}, {'XY'[polarization]}, by {model_name(result.model)}",
        limits, colours, sorted(levels), design.antenna.beamwidth(result.frequencies_ghz[-1]),
    )  # fmt: skip


class BeamMap(MapFigure):
    """With a satellite, u runs to the left, so that the Earth looks as it does from orbit."""

    def __init__(self, session: Session, height: int = 440) -> None:
        super().__init__(session, height=height)
        self._satellite: Satellite | None = None
        self._show_borders([])
        self.on_window = self._draw_borders

    def show_zones(self, design: Design, *, move: bool = True) -> None:
        self._satellite = design.satellite
        self.label("u = sin θ cos φ", "v = sin θ sin φ", flip_x=bool(design.satellite))
        self.outlines("horizon", [VISIBLE], "#aab3bf", width=4)
        self.outlines("zones", [zone.region for zone in design.zones], ZONE_COLOUR, width=2)
        self.frame(zone_bounds(design), move=move)
        self._draw_borders()

    def _draw_borders(self) -> None:
        satellite = self._satellite
        self._show_borders(near(_borders_uv(satellite), self.window, self.pixel) if satellite else [])

    def _show_borders(self, line: ArrayLike) -> None:
        self.lines("borders", line, "#1b2430", 0.6, opacity=0.6)
