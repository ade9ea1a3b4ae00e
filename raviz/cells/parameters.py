"""What a layout sets in each cell. A parameter's name carries its unit, and so its kind."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from raviz.support.units import Booleans


class Kind(StrEnum):
    """A length is etched, so it has a grid, a tolerance and neighbours to be like. An angle wraps."""

    LENGTH = "millimetres"
    ANGLE = "degrees"


@dataclass(frozen=True)
class Parameter:
    name: str
    low: float
    high: float

    @property
    def kind(self) -> Kind:
        return Kind.ANGLE if self.name.endswith("_deg") else Kind.LENGTH


class Parameterised:
    """A cell, or a model of one. `range_mm` (D, 2) is in each parameter's own unit, whatever its name says."""

    size_names: tuple[str, ...]
    range_mm: Any

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        spans = zip(self.size_names, self.range_mm, strict=True)
        return tuple(Parameter(name, float(low), float(high)) for name, (low, high) in spans)

    @property
    def is_length(self) -> Booleans:
        """(D,)."""
        return np.array([parameter.kind is Kind.LENGTH for parameter in self.parameters])
