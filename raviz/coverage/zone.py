"""Zones: regions of the (u, v) plane, with what the beam must do there."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from raviz.support.units import POLARIZATIONS, Floats


@dataclass(frozen=True, eq=False)
class Template:
    """A gain level over a region: one number, or a function of (u, v)."""

    region: BaseGeometry
    level_dbi: float | Callable[[Floats, Floats], Floats]

    def at(self, u: Floats, v: Floats) -> Floats:
        return self.level_dbi(u, v) if callable(self.level_dbi) else np.full(np.shape(u), self.level_dbi)


@dataclass(frozen=True, eq=False)
class Mask:
    """Lower and upper templates of the co-polar gain, met when none is broken by over `tolerance_db`."""

    floors: tuple[Template, ...]
    ceilings: tuple[Template, ...]
    tolerance_db: float = 0.0

    def holds(self, template: Template) -> bool:
        return template in self.floors or template in self.ceilings


@dataclass(frozen=True, eq=False)
class Zone:
    """A region with goals. CPmin, XPDmin and XPI are taken over `region`, which includes pointing error.

    A zone with only `max_gain_dbi` is an isolation zone. `weight` is its share when goals compete.
    """

    name: str
    region: BaseGeometry
    polarizations: tuple[str, ...] = POLARIZATIONS
    min_gain_dbi: float | None = None
    min_xpd_db: float | None = None
    min_xpi_db: float | None = None
    max_gain_dbi: float | None = None
    mask: Mask | None = None
    weight: float = 1.0

    @property
    def polarization_indices(self) -> list[int]:
        return [POLARIZATIONS.index(name) for name in self.polarizations]

    @property
    def floors(self) -> tuple[Template, ...]:
        own = () if self.min_gain_dbi is None else (Template(self.region, self.min_gain_dbi),)
        return own + (self.mask.floors if self.mask else ())

    @property
    def ceilings(self) -> tuple[Template, ...]:
        own = () if self.max_gain_dbi is None else (Template(self.region, self.max_gain_dbi),)
        return own + (self.mask.ceilings if self.mask else ())

    @property
    def is_isolation(self) -> bool:
        """Whether the beam is only kept away from here."""
        return bool(self.ceilings) and not self.floors


def used_polarizations(zones: Iterable[Zone]) -> list[int]:
    """The indices of the polarisations that some zone applies to, in rising order."""
    return sorted({p for zone in zones for p in zone.polarization_indices})
