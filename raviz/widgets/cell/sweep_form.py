"""The form that says what each column of an uploaded sweep holds."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd
from pydantic import ValidationError

from raviz.formats.sweeps import (
    ROLES,
    SweepOptions,
    describe_sweep,
    merged_options,
    read_sweeps,
    suggested_mapping,
)
from raviz.project.design import Design
from raviz.support.errors import InputError
from raviz.widgets.cell.settings import with_cell
from raviz.widgets.parts.controls import Controls, labelled, parse_numbers
from raviz.widgets.parts.layout import Text, card, columns, row, set_shown
from raviz.widgets.parts.table import DataGrid
from raviz.widgets.state import State

_CHOICES = {
    "size_unit": ("Size unit", "For sizes without one", ["nm", "um", "mm", "cm", "m", "mil", "in"]),
    "frequency_unit": ("Frequency unit", "For frequencies without one", ["Hz", "kHz", "MHz", "GHz", "THz"]),
    "angle_unit": ("Angle unit", "For θ and φ without one", ["deg", "rad"]),
    "modes": ("Modes 1 and 2", "What the terms' numbers mean", ["te-tm", "tm-te", "x-y", "y-x"]),
}
_FLAGS = {
    "conjugate": ("For exp(−iωt)", "The file has the other time sign, so its phase rises with frequency"),
    "mirror_x": ("Mirrored in x", "The cell is its own image under x → −x"),
    "mirror_y": ("Mirrored in y", "The cell is its own image under y → −y"),
    "separate_sizes": ("One size for each polarisation", "The swept size holds for lx and for ly apart"),
}
_PER_FILE = "size_mm"
_MOST_VALUES = 200


def _said(options: dict[str, Any]) -> dict[str, Any]:
    """Without empty fields. To untick `conjugate` is an answer, since it overrules a guess."""
    return {key: value for key, value in options.items() if value or key == "conjugate"}


def _checked(options: dict[str, Any]) -> SweepOptions:
    try:
        return SweepOptions(**options)
    except ValidationError as error:
        detail = error.errors()[0]
        raise InputError(f"{detail['loc'][0]}: {detail['msg']}.") from None


class SweepForm(w.Box):
    """`files` is empty while the form is shut. It calls `changed()` when it opens or shuts."""

    def __init__(self, state: State, controls: Controls, changed: Callable[[], object]) -> None:
        self._state, self._controls, self._changed = state, controls, changed
        self.files: dict[str, bytes] = {}
        self._title, self._notes, self._questions = Text(look="rv-heading"), Text(), Text(look="rv-stale")
        self._table = DataGrid(selectable=True).add_class("rv-mapping")
        self._role = labelled(
            w.Dropdown(options=ROLES), "Role", "What this column holds. 21 is mode 2 from mode 1"
        )
        self._kept = labelled(w.Dropdown(), "Keep the value", "A design needs one value of this parameter")
        controls.on_input(self._table, lambda _: self._show())
        controls.on_input(self._role, lambda role: self._answer({"columns": {self._column: role}}))
        controls.on_input(self._kept, lambda value: self._answer({"fixed": {self._column: value}}))
        self._fields = self._option_fields()
        use = controls.button("Use this sweep", "Make it the design's cell", self._use)
        use.button_style = "primary"
        buttons = row(use, controls.button("Discard", "Leave the design as it is", self.shut))
        left = card("", self._title, self._questions, self._table, row(self._role, self._kept), self._notes)
        right = card("How to read it", *self._fields.values(), buttons)
        super().__init__([columns(left, right, widths="1fr 290px")])
        self.add_class("rv-column")

    def _option_fields(self) -> dict[str, w.Widget]:
        def text(label: str, tooltip: str) -> w.Text:
            return labelled(w.Text(continuous_update=False, placeholder="none"), label, tooltip)

        fields = {
            key: labelled(
                w.Dropdown(options=[("from the file", ""), *zip(names, names, strict=True)]), label, tip
            )
            for key, (label, tip, names) in _CHOICES.items()
        }
        fields["port"] = text("Port", "The port that faces the feed, where there are several")
        fields["reference_plane_mm"] = text(
            "Reference (mm)", "How far above the surface the phases were taken"
        )
        fields["per_file"] = text(
            "File sizes (mm)", "For a file per size: their sizes, in the order of the names"
        )
        for key, (label, tooltip) in _FLAGS.items():
            fields[key] = w.Checkbox(description=label, tooltip=tooltip, indent=False)
        for key, field in fields.items():
            self._controls.on_input(field, partial(self._set_option, key))
        return fields

    def begin(self, files: dict[str, bytes], answers: dict[str, Any] | None = None) -> None:
        self._read(files, answers or {})
        with self._controls.quietly():
            self._table.value = 0
        self._show()
        self._changed()

    def resume(self, design: Design) -> None:
        cell = design.document["cell"]
        names = design.spec.cell.files  # type: ignore[union-attr]
        answers = {key: value for key, value in cell.items() if key in SweepOptions.model_fields}
        self.begin({name: design.files[name] for name in names}, answers)

    def shut(self) -> None:
        self.files = {}
        self._changed()

    def _read(self, files: dict[str, bytes], answers: dict[str, Any]) -> None:
        """Fill in guesses for what the answers leave open. Nothing changes if they are refused."""
        sweep = read_sweeps([(data, name) for name, data in files.items()], _checked(answers))
        asked = describe_sweep(sweep, _checked(answers))
        options = merged_options(answers, asked["suggested_options"])
        self._facts = describe_sweep(sweep, _checked(options))
        self.files, self._answers, self._options, self._sweep = files, answers, options, sweep
        self._asked = asked["questions"]

    @property
    def _column(self) -> str:
        return list(self._sweep.columns)[min(self._table.value, len(self._sweep.columns) - 1)]

    def _set_option(self, key: str, value: Any) -> None:
        if key in ("reference_plane_mm", "per_file"):
            numbers = [float(number) for number in parse_numbers(value, self._fields[key].description)]
            if key == "per_file":
                value = numbers and {_PER_FILE: numbers}
            else:
                value = numbers[0] if len(numbers) == 1 else numbers
        self._answer({key: value})

    def _answer(self, answer: dict[str, Any]) -> None:
        answers = _said(merged_options(self._answers, answer))
        for title in answer.get("columns", ()):
            answers["fixed"] = {key: value for key, value in answers.get("fixed", {}).items() if key != title}
        try:
            self._read(self.files, answers)
        finally:
            self._show()

    def _use(self) -> None:
        design = self._state.design
        old = design.document["cell"]
        is_same = design.spec.cell.type == "sweep" and list(self.files) == design.spec.cell.files
        shape = {key: old[key] for key in ("shape", "shape_sizes") if is_same and key in old}
        cell = {"type": "sweep", "files": list(self.files), **_said(self._options), **shape}
        self._state.edit(with_cell(cell, design), self.files)
        self.shut()

    def _show(self) -> None:
        facts, options, fixed = self._facts, self._options, self._options.get("fixed", {})
        guesses = {} if all(entry["role"] for entry in facts["columns"]) else suggested_mapping(self._sweep)
        roles = {entry["title"]: entry["role"] or guesses[entry["title"]] for entry in facts["columns"]}
        rows = [
            (title, entry["distinct"], *(entry["range"] or [None, None]), role, fixed.get(title))
            for (title, role), entry in zip(roles.items(), facts["columns"], strict=True)
        ]
        table = pd.DataFrame(rows, columns=["Column", "Values", "From", "To", "Role", "Kept"])
        self._table.show(table.astype({"Kept": float}), dict.fromkeys(["From", "To", "Kept"], ".5g"))
        self._title.show(f"{self._sweep.name}: {facts['rows']:,} rows")
        guessed = ["The form holds a guess. Check it before you go on."] * (options != self._answers)
        self._questions.show(" ".join([*self._asked, *guessed]))
        self._notes.show(" ".join(["Pick a row to change its role.", *facts["notes"]]))
        values = self._sweep.distinct(self._column)[:_MOST_VALUES].tolist()
        set_shown(self._kept, roles[self._column] == "parameter" and len(values) > 1)
        self._controls.offer(self._kept, [(f"{value:g}", value) for value in values], fixed.get(self._column))
        set_shown(self._fields["per_file"], len(self.files) > 1 or "per_file" in options)
        shown = options | {
            "reference_plane_mm": f"{options.get('reference_plane_mm', 0):g}",
            "per_file": ", ".join(f"{size:g}" for size in options.get("per_file", {}).get(_PER_FILE, [])),
        }
        with self._controls.quietly():
            self._role.value = roles[self._column]
            for key, field in self._fields.items():
                field.value = shown.get(key, False if key in _FLAGS else "")
