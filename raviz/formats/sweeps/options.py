"""What a user tells about a sweep that its files do not."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

PARTS = ("phase_deg", "phase_rad", "magnitude", "magnitude_db", "power", "loss_db", "real", "imag")
TERMS = ("11", "12", "21", "22")
AXES = ("size", "state", "rotation")
"""What a layout sets."""

ROLES = (
    *(*AXES, "frequency", "theta", "phi", "parameter", "ignore"),
    *PARTS,
    *(f"{part}_{term}" for term in TERMS for part in PARTS),
)
"""What a column can be. Term 12 is the wave reflected in mode 1 for incidence in mode 2; no term means 11."""

_Signs = Annotated[list[Literal[1, -1]], Field(min_length=2, max_length=2)]


def kind_of(part: str) -> str:
    """What a part gives: the phase, magnitude, real or imag."""
    return "magnitude" if part in ("power", "loss_db") else part.partition("_")[0]


class SweepOptions(BaseModel):
    """The keys of a design file's [cell] that say how to read a sweep. None leaves it to the files."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    columns: dict[str, str] = Field(
        default={}, description="The role of each column whose title does not tell"
    )
    fixed: dict[str, float] = Field(default={}, description="The value to keep of other swept parameters")
    per_file: dict[str, list[float]] = Field(default={}, description="Parameters with a value for each file")
    worksheet: str | None = Field(default=None, description="The worksheet to read in an xlsx file")
    size_unit: Literal["nm", "um", "mm", "cm", "m", "mil", "in"] | None = None
    frequency_unit: Literal["Hz", "kHz", "MHz", "GHz", "THz"] | None = None
    angle_unit: Literal["deg", "rad"] | None = None
    port: str | None = Field(
        default=None, description="The port that faces the feed, where there are several"
    )
    modes: Literal["te-tm", "tm-te", "x-y", "y-x"] | None = Field(default=None, description="Modes 1 and 2")
    mode_signs: _Signs = Field(default=[1, 1], description="-1 for a mode that is opposite to φ̂, ρ̂, x̂ or ŷ")
    reflected_signs: _Signs = Field(
        default=[1, 1], description="-1 for a mode whose vector turns on reflection"
    )
    reference_plane_mm: float = Field(
        default=0.0,
        ge=-1e4,
        le=1e4,
        description="The height above the top surface at which phases were taken",
    )
    conjugate: bool | None = Field(default=None, description="The file is for exp(−iωt)")
    mirror_x: bool = Field(default=False, description="The cell is its own image under x → −x")
    mirror_y: bool = Field(default=False, description="The cell is its own image under y → −y")
    separate_sizes: bool = Field(default=False, description="One size holds for lx and for ly separately")
    repeats: Literal["agree", "first", "last"] = Field(
        default="agree", description="Which repeated run to use"
    )

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for title, role in columns.items():
            if role not in ROLES:
                raise ValueError(
                    f"'{role}' is no role for column '{title}'. Use one of {', '.join(ROLES[:16])}; "
                    f"the last eight may end in {', '.join('_' + term for term in TERMS)}"
                )
        return columns
