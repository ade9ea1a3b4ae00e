"""The cell models of a design, built as its [model] table says."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from raviz.cells.cell import Cell
from raviz.cells.model import CellModel
from raviz.cells.mom import MoM
from raviz.models.angle_choice import clustered_angles, covering_angles
from raviz.models.size_choice import size_axes_mm
from raviz.models.table import SCHEMES, build_table
from raviz.project.design import Design
from raviz.support.errors import InputError
from raviz.support.progress import OnProgress, ignore_progress
from raviz.support.units import Floats


def cell_model(
    design: Design,
    kind: str | None = None,
    *,
    frequencies_ghz: Sequence[float] | None = None,
    executor: Executor | None = None,
    on_progress: OnProgress = ignore_progress,
) -> CellModel:
    """The "mom", "table" or "svr" for a design's cell and angles; by default the one in its file.

    A design with ideal shifters, an imported sweep or a saved table has that model only.
    """
    cell, settings, antenna = design.cell, design.spec.model, design.antenna
    if not isinstance(cell, Cell):
        if kind not in (None, "table", cell.name):
            raise InputError(
                f'{design.source}: cell.type = "{design.spec.cell.type}" has no layers or metal to solve, so the '
                f"model {kind} is not available. Leave the model out."
            )
        return cell
    kind, frequencies = kind or settings.kind, design.frequencies_or(frequencies_ghz)
    if kind == "mom":
        return MoM(
            cell, refinement=settings.refinement, cache=True, executor=executor, on_progress=on_progress
        )
    if kind not in ("table", "svr"):
        raise InputError(f'model = "{kind}": choose from mom, table and svr.')
    if kind == "table" and SCHEMES[settings.scheme].interpolates_angle:
        angles = covering_angles(
            cell, max(frequencies), antenna.theta_deg, antenna.phi_deg, settings.angle_density
        )
    else:
        angles = clustered_angles(antenna.theta_deg, antenna.phi_deg, settings.angle_count, cell.mirrors)
    if kind == "svr":
        from raviz.models.svr_training import train_svr

        return train_svr(
            cell, frequencies, angles, settings.svr_samples, error=settings.svr_error, seed=design.spec.seed,
            refinement=settings.refinement, executor=executor, on_progress=on_progress,
        )  # fmt: skip
    points: int | Sequence[int | Floats]
    if settings.points:
        points = settings.points[0] if len(settings.points) == 1 else settings.points
    else:
        points = size_axes_mm(cell, np.array(frequencies), antenna.theta_deg.max(), executor, on_progress)
    return build_table(
        cell, frequencies, angles, points,
        scheme=settings.scheme, refinement=settings.refinement, executor=executor, on_progress=on_progress,
    )  # fmt: skip


def reference_model(
    design: Design, executor: Executor | None = None, on_progress: OnProgress = ignore_progress
) -> CellModel:
    """The best model that a design has: the MoM wherever there is a cell to solve."""
    kind = "mom" if isinstance(design.cell, Cell) else None
    return cell_model(design, kind, executor=executor, on_progress=on_progress)
