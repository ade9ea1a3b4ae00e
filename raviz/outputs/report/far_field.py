"""Maps and cuts of a result's far field."""

import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from raviz.coverage.zone import limits_along
from raviz.farfield.grids import EVERYWHERE, Bounds
from raviz.outputs.patterns import beam_region, sampled, window_axes, zone_window
from raviz.outputs.report.canvas import add_color_bar, label, panels
from raviz.project.design import Design
from raviz.project.result import Result
from raviz.support.units import PORT_OF, Floats

CONTOURS_DOWN_DB = (10, 3)

_MAP_POINTS = 181
_RANGE_DB = 40
_USUAL_XPD_DB = 30.0
_MOST_NUMBERED_ZONES = 20
_COLORS = ("#0b62a4", "#d95f02")


def map_window(design: Design) -> Bounds:
    """A mask with side lobes bears on every direction, and a small array's map can show them all."""
    has_ceilings = any(zone.mask and zone.mask.ceilings for zone in design.zones)
    beamwidth = design.antenna.beamwidth(design.frequencies_ghz[-1])
    if has_ceilings and beamwidth > 0.03:
        return EVERYWHERE
    # A pencil beam is shown with its side lobes, and a shaped one fills its map.
    span = np.ptp(np.reshape(zone_window(design, 0), (2, 2)), axis=0).max()
    return zone_window(design, max(4 - span / beamwidth, 1.5))


def maps(result: Result, frequency_ghz: float, polarizations: Sequence[str]) -> Figure:
    """Co-polar gain, cross-polar gain and XPD: in a row, or in a column for each of two polarisations."""
    design = result.design
    u, v = window_axes(result, map_window(design), _MAP_POINTS)
    pattern, picks = (
        sampled(result, frequency_ghz, u, v[:, None]),
        [PORT_OF[p] for p in polarizations],
    )
    co, cross, xpd = (levels[picks] for levels in (pattern.co_dbi, pattern.cross_dbi, pattern.xpd_db))
    kinds = (
        (f"co-polar gain, {design.gain_unit}", co, "viridis", np.ceil(np.nanmax(co))),
        (f"cross-polar gain, {design.gain_unit}", cross, "magma", np.ceil(np.nanmax(cross))),
        ("XPD, dB", xpd, "RdYlBu", _xpd_centre_db(design) + _RANGE_DB / 2),
    )
    rows, columns = (1, 3) if len(picks) == 1 else (3, 2)
    figure, all_axes = panels(rows, columns, min(np.ptp(v) / np.ptp(u), 1), with_bars=True)
    half_u, half_v = (u[1] - u[0]) / 2, (v[1] - v[0]) / 2
    extent, borders = (u[0] - half_u, u[-1] + half_u, v[0] - half_v, v[-1] + half_v), _borders_uv(design)
    for axes, (kind, pick) in zip(all_axes, np.ndindex(3, len(picks)), strict=True):
        title, levels, colors, top = kinds[kind]
        image = axes.imshow(
            levels[pick], colors, vmin=top - _RANGE_DB, vmax=top, origin="lower", extent=extent,
            interpolation="bilinear", interpolation_stage="data",
        )  # fmt: skip
        if kind == 0:
            contours = np.nanmax(co[pick]) - np.array(CONTOURS_DOWN_DB)
            axes.contour(u, v, co[pick], contours, colors="#c2185b", linewidths=0.7, linestyles=["--", "-"])
        axes.plot(*borders.T, color="#dddddd" if kind == 1 else "#333333", linewidth=0.35, alpha=0.7)
        _draw_zones(axes, design, polarizations[pick], "#00e5ff" if kind == 1 else "black")
        # From a satellite, u grows towards the west.
        axes.set(xlim=(u[-1], u[0]) if design.satellite else (u[0], u[-1]), ylim=(v[0], v[-1]))
        label(axes, f"{polarizations[pick]}: {title}", "u", "v")
        add_color_bar(axes, image)
    return figure


def _xpd_centre_db(design: Design) -> float:
    goals = [zone.least_xpd_db for zone in design.zones if zone.least_xpd_db is not None]
    return max(goals) if goals else _USUAL_XPD_DB


def _joined(lines: Sequence[Floats]) -> Floats:
    """(M, 2) with NaN between the lines: one path draws far quicker than many."""
    return np.vstack([part for line in lines for part in (line, [[np.nan, np.nan]])] or [np.empty((0, 2))])


@cache
def _borders_lonlat_deg() -> Floats:
    """Every third point of the shipped outlines' arcs, which is quicker than building the countries."""
    topology = json.loads((files("raviz.coverage") / "data" / "countries-50m.json").read_bytes())
    steps = _joined([np.cumsum(arc, axis=0)[[*range(0, len(arc), 3), -1]] for arc in topology["arcs"]])
    return steps * topology["transform"]["scale"] + topology["transform"]["translate"]


def _borders_uv(design: Design) -> Floats:
    if design.satellite is None:
        return np.empty((0, 2))
    points = np.column_stack(design.satellite.to_uv(*_borders_lonlat_deg().T))
    seen = np.isfinite(points[:, 0])
    return points[seen | np.roll(seen, 1)]


def _draw_zones(axes: Any, design: Design, polarization: str, color: str) -> None:
    zones = {n: zone for n, zone in enumerate(design.zones, start=1) if polarization in zone.polarizations}
    guards = [ceiling.region for zone in zones.values() if zone.mask for ceiling in zone.mask.ceilings]
    for regions, style in (([zone.region for zone in zones.values()], "-"), (guards, ":")):
        rings = shapely.get_rings(shapely.get_parts(np.array(regions, dtype=object)))
        axes.plot(
            *_joined([shapely.get_coordinates(ring) for ring in rings]).T, style, color=color, linewidth=1.1
        )
    for number, zone in zones.items():
        west, south, east, north = zone.region.bounds
        middle = ((west + east) / 2, (south + north) / 2)
        if max(east - west, north - south) < 0.1 * design.antenna.beamwidth(design.frequencies_ghz[0]):
            axes.plot(*middle, "+", color=color)
        if 1 < len(design.zones) <= _MOST_NUMBERED_ZONES:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
            outline = shapely.get_coordinates(zone.region)  # A number inside could be that of a nested zone.
            axes.annotate(
                str(number), outline[outline[:, 1].argmax()], ha="center", va="center", size=8, bbox=box
            )


def cuts(result: Result, frequency_ghz: float, polarizations: Sequence[str]) -> Figure:
    """Cuts along u and along v through the first zone: near the beam, and below that to the horizon."""
    design, region = result.design, beam_region(result.design)
    inside = region.centroid if region.contains(region.centroid) else region.representative_point()
    centre, window = (inside.x, inside.y), np.reshape(zone_window(design), (2, 2))
    figure, all_axes = panels(2, 2, 0.42, with_key=True)
    count = int(np.clip(24 / design.antenna.beamwidth(frequency_ghz), 800, 6000))
    for axis, (name, other) in enumerate((("u", "v"), ("v", "u"))):
        near, fixed = np.linspace(window[0, axis], window[1, axis], 400), np.array([centre[1 - axis]])
        along = np.union1d(np.linspace(-1, 1, count), [*near, centre[axis]])
        pattern = sampled(result, frequency_ghz, *((along, fixed) if axis == 0 else (fixed, along)))
        top = 5 * np.ceil(np.nanmax(pattern.co_dbi) / 5 + 0.8)
        for axes, limits in ((all_axes[axis], window[:, axis]), (all_axes[axis + 2], (-1, 1))):
            for polarization in polarizations:
                index, color = PORT_OF[polarization], _COLORS[PORT_OF[polarization]]
                axes.plot(
                    along, pattern.co_dbi[index], color=color, linewidth=1.1, label=f"{polarization} co"
                )
                axes.plot(
                    along,
                    pattern.cross_dbi[index],
                    "--",
                    color=color,
                    linewidth=0.7,
                    label=f"{polarization} cross",
                )
            _draw_goals(axes, design, polarizations, along, pattern.u, pattern.v)
            axes.set(xlim=limits, ylim=(top - 70, top))
            axes.grid(linewidth=0.3)
            label(axes, f"Along {name}, at {other} = {fixed[0]:z.4f}", name, f"Gain, {design.gain_unit}")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="lower center", ncols=6, frameon=False)
    return figure


def _draw_goals(
    axes: Any, design: Design, polarizations: Sequence[str], along: Floats, u: Floats, v: Floats
) -> None:
    limits = limits_along(design.zones, map(PORT_OF.__getitem__, polarizations), u, v)
    for levels, color, name in zip(
        limits, ("#1b7837", "#b2182b"), ("Lower limit", "Upper limit"), strict=True
    ):
        if count := np.isfinite(levels).sum():
            axes.plot(
                along, levels, color=color, linewidth=1.8, marker="_" * int(count < 4), label=name, zorder=1.9
            )
