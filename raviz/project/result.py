"""What a design run or an analysis gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raviz.antenna.observer import FarField
from raviz.antenna.spillover import sphere_pattern
from raviz.coverage.merit import shortfalls
from raviz.farfield.pattern import Pattern
from raviz.formats.layout import layout_table
from raviz.models.table import frequency_index
from raviz.project.design import Design
from raviz.support.errors import InputError
from raviz.support.units import Complexes, Floats


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`merit` has the rows of every stage that was reached, as in merit.csv.

    `reflections` (F, N, 2, 2) are those of the last layout at `frequencies_ghz`, from the last cell model that
    `merit` names; with none, they are what the whole array's currents amount to. `far_fields` are the whole array's,
    if that is the last stage. Phases are (N, 2) and sizes (N, D); each is None if its stage was not run. `notes` go
    with the figures.
    `phases_deg` and `initial_sizes_mm` are those of the first two stages. `cancelled` marks the best so far.
    """

    design: Design
    merit: pd.DataFrame
    frequencies_ghz: tuple[float, ...]
    reflections: Complexes
    phases_deg: Floats | None = None
    initial_sizes_mm: Floats | None = None
    sizes_mm: Floats | None = None
    notes: tuple[str, ...] = ()
    cancelled: bool = False
    far_fields: tuple[FarField, ...] = ()

    def __repr__(self) -> str:
        verdict = "goals met" if self.meets_spec else "goals missed"
        verdict = verdict if self.has_goals else "no goals"
        return f"<Result of {self.design.name!r}: stage {self.stage}, by {self.model}, {verdict}>"

    @property
    def stage(self) -> str:
        return str(self.merit["stage"].iloc[-1])

    @property
    def model(self) -> str:
        return str(self.merit["model"].iloc[-1])

    @property
    def reflections_model(self) -> str:
        rows = self.merit[self.merit["stage"] != self.stage] if self.far_fields else self.merit
        return str(rows["model"].iloc[-1]) if len(rows) else self.model

    @property
    def final_merit(self) -> pd.DataFrame:
        """The rows of the last stage."""
        return self.merit[self.merit["stage"] == self.stage].reset_index(drop=True)

    @property
    def has_goals(self) -> bool:
        return bool(self.final_merit["margin_db"].notna().any())

    @property
    def meets_spec(self) -> bool:
        return bool(self.final_merit["meets_spec"].all())

    @property
    def shortfalls(self) -> list[str]:
        """A sentence for each goal that the last stage misses."""
        return shortfalls(self.final_merit)

    def layout(self, stage: str = "final") -> pd.DataFrame:
        """The layout of the `stage` "final" or "initial", as in layout.csv."""
        sizes_mm = {"final": self.sizes_mm, "initial": self.initial_sizes_mm}.get(stage)
        if sizes_mm is None:
            raise InputError(f'This result has no "{stage}" layout. Run the design to its end first.')
        return layout_table(self.design.antenna.positions_mm, self.design.cell.size_names, sizes_mm)

    def frequency_index(self, frequency_ghz: float | None = None) -> int:
        """By default that of the frequency nearest the middle of the band."""
        if frequency_ghz is None:
            return int(np.argmin(np.abs(np.subtract(self.frequencies_ghz, self.design.centre_frequency_ghz))))
        return frequency_index(self.frequencies_ghz, frequency_ghz, self.model)

    def far_field(self, frequency_ghz: float | None = None) -> FarField:
        index = self.frequency_index(frequency_ghz)
        if self.far_fields:
            return self.far_fields[index]
        return self.design.antenna.reflecting(self.frequencies_ghz[index], self.reflections[index])

    def pattern(self, u: ArrayLike, v: ArrayLike, frequency_ghz: float | None = None) -> Pattern:
        """The last stage's far field, by default at the frequency nearest the middle of the band."""
        return self.far_field(frequency_ghz).pattern(u, v, self.design.frame)

    def sphere_pattern(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_ghz: float | None = None
    ) -> Pattern:
        """The far field all round, with the feed's own radiation and the panel's shadow, in the array's frame."""
        return sphere_pattern(self.design.antenna, self.far_field(frequency_ghz), theta_deg, phi_deg)
