"""How a sweep is to be read, and the columns and rows that a user's options pick."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raviz.formats.delimited import name_key
from raviz.formats.sweeps.options import PARTS, SweepOptions
from raviz.formats.sweeps.sweep import Sweep, distinct, standard_title, stem_and_unit
from raviz.support.errors import InputError
from raviz.support.units import Booleans


@dataclass
class Reading:
    """How a sweep is read. While there are `questions`, `roles` and `proposal` hold guesses, for the user."""

    roles: dict[str, str] = field(default_factory=dict)
    modes: str | None = None
    has_mode_signs: bool = False
    questions: list[str] = field(default_factory=list)
    proposal: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def titles(self, *roles: str) -> list[str]:
        return [title for title, role in self.roles.items() if role in roles]

    def results(self) -> dict[str, tuple[str, str]]:
        """The part and the term of each column of results."""
        split = {
            title: (role, "11") if role in PARTS else (role[:-3], role[-2:])
            for title, role in self.roles.items()
        }
        return {title: pair for title, pair in split.items() if pair[0] in PARTS}

    def ask(self, question: str, roles: dict[str, str] | None = None, **options: Any) -> None:
        self.questions.append(question)
        self.roles |= roles or {}
        self.proposal |= options
        if roles:
            self.proposal["columns"] = self.proposal.get("columns", {}) | roles


def find_title(sweep: Sweep, key: str, option: str) -> str:
    """The column that a user means, with or without its unit and in any letter case."""
    wanted = standard_title(key)[0]
    for spell in (str, name_key):
        found = [t for t in sweep.columns if spell(t) == spell(wanted)]
        found = found or [t for t in sweep.columns if spell(stem_and_unit(t)[0]) == spell(wanted)]
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"cell.{option}: '{key}' is not one column of {sweep.name}. Choose from {listed(sweep.columns)}."
    )


def kept_rows(sweep: Sweep, options: SweepOptions) -> Booleans:
    """The rows that have the `fixed` values."""
    keep = np.ones(sweep.rows, dtype=bool)
    for key, value in options.fixed.items():
        values = sweep.columns[title := find_title(sweep, key, "fixed")]
        matches = keep & np.isclose(values, value, rtol=1e-6, atol=1e-12)
        if not matches.any():
            found = ", ".join(f"{other:g}" for other in distinct(values[keep])[:20])
            raise InputError(
                f"cell.fixed: no row of {sweep.name} has {title} = {value:g}. Choose from {found}."
            )
        keep = matches
    return keep


def listed(titles: Iterable[str]) -> str:
    names = [f"'{title}'" for title in titles]
    return ", ".join(names[:24]) + ", …" * (len(names) > 24)
