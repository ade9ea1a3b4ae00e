"""What in a design a computed value rests on, so that other edits leave it standing."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from raviz.project.design import Design
from raviz.project.result import Result

METHOD_KEYS = ("seed", "model", "synthesis", "optimization")
"""They steer the search for a layout. The figures of one that was found hold whatever they are."""


class Basis(NamedTuple):
    """`digest` stands for the design's top-level `keys`: by default all but names and `METHOD_KEYS`."""

    digest: str
    keys: tuple[str, ...] | None
    zone_names: tuple[str, ...]

    def holds_for(self, design: Design) -> bool:
        return self.digest == basis_of(design, self.keys).digest


def physics_keys(design: Design) -> tuple[str, ...]:
    return tuple(key for key in type(design.spec).model_fields if key not in ("format", "name", *METHOD_KEYS))


def basis_of(design: Design, keys: Sequence[str] | None = None) -> Basis:
    """A default that is spelled out counts as one that is left out."""
    chosen = tuple(keys or physics_keys(design))
    tables = design.spec.model_dump(
        include=set(chosen), exclude={"zone": {"__all__": {"name"}}}, exclude_defaults=True, warnings=False
    )
    if "frequencies_ghz" in tables:
        tables["frequencies_ghz"] = design.frequencies_ghz
    if "cell" in tables and design.spec.model.refinement:
        tables["refinement"] = design.spec.model.refinement
    digest = hashlib.sha256(json.dumps(tables, sort_keys=True, default=str).encode())
    for name, key in sorted(design.spec.file_names.items()):
        if key.startswith(chosen):
            digest.update(design.files[name])
    return Basis(digest.hexdigest(), chosen if keys else None, tuple(zone.name for zone in design.zones))


def layout_digest(result: Result | None) -> str:
    """Tells one layout from another. It is empty without one."""
    if result is None or result.sizes_mm is None:
        return ""
    return hashlib.sha256(result.sizes_mm.astype("<f8").tobytes()).hexdigest()


def with_zones_renamed(table: pd.DataFrame, old: Sequence[str], new: Sequence[str]) -> pd.DataFrame:
    if "zone" not in table:
        return table
    return table.assign(zone=table["zone"].replace(dict(zip(old, new, strict=True))))


def with_names_of(design: Design, result: Result) -> Result:
    """A result that holds for `design`, under its name and those of its zones."""
    old, new = ([zone.name for zone in each.zones] for each in (result.design, design))
    if (old, result.design.name) == (new, design.name):
        return result
    if any(result.design.document.get(key) != design.document.get(key) for key in METHOD_KEYS):
        names: dict[str, Any] = {f"zone.{index}.name": name for index, name in enumerate(new)}
        design = result.design.edited({"name": design.name, **names})
    return replace(result, design=design, merit=with_zones_renamed(result.merit, old, new))
