"""The main job: phases, a first layout, direct optimisation, and the MoM's confirmation."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raviz.cells.model import CellModel
from raviz.coverage.zone import used_polarizations
from raviz.models.ideal import IdealShifters, phase_matrices
from raviz.project.analysis import Checker, checked_layout
from raviz.project.design import Design
from raviz.project.models import cell_model, fit_notes, reference_model
from raviz.project.notes import between_frequencies_notes, build_notes, reach_notes
from raviz.project.result import Result
from raviz.support.context import OnProgress, unheard, working
from raviz.support.errors import Cancelled, InputError
from raviz.support.tasks import single_threaded_blas
from raviz.support.units import Floats
from raviz.synthesis.buildable import ResonanceGuard, on_etching_grid
from raviz.synthesis.confirm import Checked, Optimizer, optimize_and_confirm
from raviz.synthesis.direct import LayoutProblem, optimize_by_adjoint
from raviz.synthesis.layout import LayoutDesign, design_layout
from raviz.synthesis.objective import Objective
from raviz.synthesis.phases import synthesize_phases
from raviz.synthesis.start import random_phases_deg


def synthesize(
    design: Design, *, start_deg: ArrayLike | None = None, on_progress: OnProgress | None = None
) -> Result:
    """The first stage alone: phases on ideal shifters, at the centre frequency. `start_deg` is (N, 2)."""
    antenna, frequency_ghz, settings = design.antenna, design.centre_frequency_ghz, design.spec.synthesis
    count = len(antenna.positions_mm)
    start = None if start_deg is None else np.asarray(start_deg, dtype=float)
    if start is not None and not (start.shape == (count, 2) and np.isfinite(start).all()):
        raise InputError(f"start_deg has the shape {start.shape}. Give finite phases of shape {(count, 2)}.")
    if start is None and settings.start == "random":
        start = random_phases_deg(count, design.spec.seed)
    method = partial(synthesize_phases)
    if settings.method == "intersection":
        from raviz.synthesis.intersection import synthesize_by_intersection

        method = partial(synthesize_by_intersection, stages=settings.stages, symmetry=settings.symmetry)
    with single_threaded_blas(), working(on_progress=on_progress):
        found = method(
            antenna, frequency_ghz, design.zones, start_deg=start, shared=len(design.cell.size_names) == 1,
            frame=design.frame, iterations=settings.iterations,
        )  # fmt: skip
        r = phase_matrices(found.values)
        merit = Checker(design, [frequency_ghz]).merit_of([r], "phases", IdealShifters.name)
    return Result(
        design, merit, (frequency_ghz,), r[None], phases_deg=found.values, cancelled=found.cancelled
    )


def first_layout(design: Design, model: CellModel, phases_deg: Floats) -> LayoutDesign:
    """The layout that gives these phases at the centre frequency, off resonances and on the etching grid."""
    antenna, frequency_ghz, settings = design.antenna, design.centre_frequency_ghz, design.spec.optimization
    x, y = (p in used_polarizations(design.zones) for p in range(2))
    layout = design_layout(antenna, frequency_ghz, model, phases_deg, (x, y))
    sizes_mm, errors_deg = layout.sizes_mm, layout.phase_error_deg.copy()
    if settings.avoid_resonances:
        sizes_mm, moved = ResonanceGuard(antenna, [frequency_ghz], model).cleared(sizes_mm)
        r = model.reflection(frequency_ghz, antenna.theta_deg[moved], antenna.phi_deg[moved], sizes_mm[moved])
        wanted = phase_matrices(phases_deg[moved] + layout.offset_deg)
        errors_deg[moved] = np.angle(np.einsum("npp,npp->np", r, wanted.conj()), deg=True) * (x, y)
    sizes_mm = on_etching_grid(sizes_mm, model, settings.etching_grid_mm)
    return replace(layout, sizes_mm=sizes_mm, phase_error_deg=errors_deg)


@single_threaded_blas()
def run_design(
    design: Design,
    *,
    start_mm: ArrayLike | None = None,
    model: CellModel | None = None,
    executor: Executor | None = None,
    on_progress: OnProgress | None = None,
) -> Result:
    """From the zones to the best layout, checked by MoM. With `start_mm` (N, D) it goes on from that layout.

    `model` drives the design in place of the one in the design file. If `on_progress` raises `Cancelled`,
    the result is the best so far; with no phases or layout yet, the exception passes.
    """
    if model and start_mm is None and not model.is_length.any() and design.cell.is_length.any():
        design = design.edited({"cell": {"type": "ideal"}})  # phases alone were asked for
    if model and model.size_names != design.cell.size_names:
        raise InputError(f"model: its sizes are not the cell's ({', '.join(design.cell.size_names)}).")
    sizes_mm = None if start_mm is None else checked_layout(design, start_mm, "start_mm")
    with working(executor, on_progress):
        return _periodic_design(design, sizes_mm, model)


def _periodic_design(design: Design, sizes_mm: Floats | None, model: CellModel | None) -> Result:
    notes = fit_notes(design, model) if model else []
    phases = synthesize(design) if sizes_mm is None else None
    try:
        if phases and phases.cancelled:
            return phases
        model = model or cell_model(design)
    except Cancelled:
        if phases is None:
            raise
        return replace(phases, cancelled=True)

    if phases and phases.phases_deg is not None:
        layout = first_layout(design, model, phases.phases_deg)
        sizes_mm = layout.sizes_mm
        notes += reach_notes(design, layout)
    assert sizes_mm is not None
    checker, reference = Checker(design), reference_model(design)
    try:
        initial = checker(reference, sizes_mm, "initial")
        final, cancelled = _optimized(design, model, reference, checker, initial)
    except Cancelled:
        with unheard():
            initial = final = checker(model, sizes_mm, "initial")
        cancelled = True
    stages = [*([phases.merit] if phases else []), initial.merit, final.merit.assign(stage="final")]
    notes += (reference if final.merit["model"].iloc[0] == reference.name else model).caveats
    if cancelled:
        notes.append("The run was cancelled: this is the best layout so far.")
    elif reference.is_full_wave:
        with suppress(Cancelled):  # the design itself is complete
            notes += between_frequencies_notes(design, reference, final.sizes_mm)
    with unheard():
        built = build_notes(design, model, final.sizes_mm)
    return Result(
        design, pd.concat(stages, ignore_index=True), design.frequencies_ghz, final.reflections,
        phases.phases_deg if phases else None, sizes_mm, final.sizes_mm,
        (*notes, *built), cancelled,
    )  # fmt: skip


def _optimized(
    design: Design,
    model: CellModel,
    reference: CellModel,
    checker: Checker,
    start: Checked,
) -> tuple[Checked, bool]:
    """The best layout, and whether the work was cancelled."""
    settings = design.spec.optimization
    if settings.method == "none":
        return start, False
    optimizer: Optimizer = optimize_by_adjoint
    if settings.method == "levenberg-marquardt":
        from raviz.synthesis.levenberg import optimize_by_levenberg_marquardt

        optimizer = optimize_by_levenberg_marquardt
    objective = Objective(design.antenna, design.frequencies_ghz, design.zones, frame=design.frame)
    outcome = optimize_and_confirm(
        LayoutProblem(objective, model, settings.smoothness),
        design.zones,
        start,
        partial(checker, reference),
        optimizer=optimizer,
        iterations=settings.iterations,
        rounds=settings.rounds,
        etching_grid_mm=settings.etching_grid_mm,
        avoid_resonances=settings.avoid_resonances,
    )
    with unheard():
        best = outcome.best if outcome.unchecked_mm is None else checker(model, outcome.unchecked_mm)
    return best, outcome.cancelled
