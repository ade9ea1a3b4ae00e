"""The figures of merit of a given layout."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raviz.cells.model import CellModel
from raviz.coverage.merit import MeritMeter, merit_table
from raviz.formats.layout import read_layout
from raviz.project.design import Design
from raviz.project.models import cell_model, reference_model
from raviz.project.result import Result
from raviz.support.errors import InputError
from raviz.support.files import PathLike, read_bytes
from raviz.support.progress import OnProgress, ignore_progress
from raviz.support.units import Floats
from raviz.synthesis.confirm import Checked


class Checker:
    """Analyses layouts of one design, with its far fields planned once."""

    def __init__(self, design: Design, frequencies_ghz: Sequence[float] | None = None) -> None:
        self.design, self.frequencies_ghz = design, design.frequencies_or(frequencies_ghz)
        self.meters = [
            MeritMeter(design.antenna, f, design.zones, design.frame) for f in self.frequencies_ghz
        ]

    def __call__(self, model: CellModel, sizes_mm: Floats, stage: str = "final") -> Checked:
        antenna = self.design.antenna
        r = [model.reflection(f, antenna.theta_deg, antenna.phi_deg, sizes_mm) for f in self.frequencies_ghz]
        return Checked(sizes_mm, np.array(r), merit_table(self.meters, r, stage, model.name))


def checked_layout(design: Design, sizes_mm: ArrayLike, source: str = "sizes_mm") -> Floats:
    """Sizes (N, D) that fit the design, from an array or from a table with a column per size."""
    names, count = list(design.cell.size_names), len(design.antenna.positions_mm)
    if isinstance(sizes_mm, pd.DataFrame):
        sizes_mm = read_layout(
            sizes_mm.to_csv(index=False).encode(), source, design.antenna.positions_mm, names
        )
    try:
        sizes = reference_model(design).checked_sizes(sizes_mm)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if len(sizes) != count:
        raise InputError(f"{source} has {len(sizes):,} rows. Give one for each of the {count:,} elements.")
    return sizes


def load_layout(design: Design, path: PathLike) -> Floats:
    """Sizes (N, D) in the design's order of elements, from a layout file in any row order."""
    sizes_mm = read_layout(read_bytes(path), str(path), design.antenna.positions_mm, design.cell.size_names)
    return checked_layout(design, sizes_mm, str(path))


def model_notes(model: CellModel) -> tuple[str, ...]:
    """What must be said of figures from this model."""
    if model.name == "mom" or any("MoM" in note for note in model.notes):
        return model.notes
    return (*model.notes, f"No MoM check was made: these figures come from the {model.name} model.")


def analyze(
    design: Design,
    sizes_mm: ArrayLike,
    model: str | CellModel | None = None,
    *,
    frequencies_ghz: Sequence[float] | None = None,
    executor: Executor | None = None,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """A layout's figures of merit, by default from the MoM at true angles and at the design's frequencies."""
    sizes = checked_layout(design, sizes_mm)
    if model is None:
        model = reference_model(design, executor, on_progress)
    elif isinstance(model, str):
        model = cell_model(
            design, model, frequencies_ghz=frequencies_ghz, executor=executor, on_progress=on_progress
        )
    checker = Checker(design, frequencies_ghz)
    checked = checker(model, sizes)
    return Result(
        design,
        checked.merit,
        checker.frequencies_ghz,
        checked.reflections,
        sizes_mm=sizes,
        notes=model_notes(model),
    )
