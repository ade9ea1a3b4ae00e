"""What dashboards share: a design with its history, and what was computed from it. No widget is here."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

import pandas as pd

from raviz.project.basis import (
    Basis,
    basis_of,
    layout_digest,
    physics_keys,
    with_names_of,
    with_zones_renamed,
)
from raviz.project.design import Design
from raviz.project.result import Result
from raviz.project.saved import Project, Study
from raviz.project.spec.base import Files
from raviz.studies.tolerance import ToleranceStudy
from raviz.widgets.background import PAGE_LOCK

_UNDO_STEPS = 100
_KEPT_RUNS = 8
_KEPT_STUDIES = ("band", "tolerance", "density", "measured cut", "codebook")


class _Record(NamedTuple):
    value: Any
    basis: Basis
    layout: str = ""

    def as_study(self) -> Study:
        if isinstance(study := self.value, ToleranceStudy):
            return Study({"trials": study.trials, "summary": study.summary}, study.notes, *self[1:])
        return Study({"rows": study}, (), *self[1:])

    @staticmethod
    def from_study(study: Study) -> "_Record":
        tables = study.tables
        value = tables["rows"] if "rows" in tables else ToleranceStudy(**tables, notes=study.notes)
        return _Record(value, study.basis, study.layout)


@dataclass
class _Work:
    """All that was computed since a design was opened, and what of it a file holds."""

    records: dict[str, _Record] = field(default_factory=dict)
    runs: dict[str, Result] = field(default_factory=dict)
    revision: int = 0
    saved: object = None


class _Snapshot(NamedTuple):
    """Documents are kept, not designs, which hold the fields of every element."""

    document: dict[str, Any]
    files: Files
    source: str
    work: _Work


class State:
    """`results` holds the last value of each kind, such as "phases" and "run". `runs` are kept to compare."""

    def __init__(self, design: Design) -> None:
        self.session: Any = None  # see `session_of`
        self._work = _Work()
        self._past: deque[_Snapshot] = deque(maxlen=_UNDO_STEPS)
        self._future: list[_Snapshot] = []
        self._listeners: list[Callable[[str], object]] = []
        self._set(design)
        self.mark_saved()

    def observe(self, listener: Callable[[str], object]) -> None:
        """Call `listener("design")` after each edit, and `listener("results")` after each result."""
        self._listeners.append(listener)

    def edit(self, changes: Mapping[str, Any], files: Files | None = None) -> None:
        """Change the design as `Design.edited` does, in one step that can be undone."""
        with PAGE_LOCK:
            self.open(self.design.edited(changes, files))

    def open(self, design: Design) -> None:
        """Go on with another design, in one step that can be undone. Results stay, and may go stale."""
        with PAGE_LOCK:
            if (design.document, design.files) != (self.design.document, self.design.files):
                self._step()
                self._set(design)

    def open_project(self, project: Project) -> None:
        """Put a project in the place of the design and of all results. Undo brings them back."""
        with PAGE_LOCK:
            work = _Work({name: _Record.from_study(study) for name, study in project.studies.items()})
            work.runs = dict(project.runs)
            self._step()
            self._work, self.design = work, project.design
            for run in list(work.runs.values())[-1:]:
                work.records["run"] = _Record(run, basis_of(run.design))
            if project.result and (project.result.sizes_mm is None or not work.runs):
                self._keep_result(project.result)
            self.mark_saved()
            self._set(project.design)
            self._tell("results")

    @property
    def project(self) -> Project:
        """All that is worth a file. The last layout is among its runs, stale or not."""
        with PAGE_LOCK:
            runs, last = dict(self.runs), self.results.get("run")
            if last and last not in runs.values():
                runs["Quick result"] = last
            records = self._work.records
            studies = {name: records[name].as_study() for name in _KEPT_STUDIES if name in records}
            return Project(self.design, self.result, runs, studies)

    @property
    def revision(self) -> tuple[int, int]:
        """Changes when the runs or the studies of `project` do."""
        return id(self._work), self._work.revision

    @property
    def is_saved(self) -> bool:
        """Whether `project` is as it was opened or last saved."""
        return self._work.saved == (self.design.document, self.design.files, self._work.revision)

    def mark_saved(self) -> None:
        self._work.saved = (self.design.document, self.design.files, self._work.revision)

    def mark_unsaved(self) -> None:
        self._work.saved = None

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    @property
    def runs(self) -> dict[str, Result]:
        return self._work.runs

    @property
    def results(self) -> dict[str, Any]:
        return {name: record.value for name, record in self._work.records.items()}

    def is_stale(self, name: str) -> bool:
        """Whether `results[name]` came from a design, or a layout, that differs from this one where it matters."""
        if (record := self._work.records.get(name)) is None:
            return False
        if record.basis.digest != self._basis(record.basis.keys).digest:
            return True
        return bool(record.layout) and record.layout != layout_digest(self.results.get("run"))

    @property
    def result(self) -> Result | None:
        """The furthest that the present design has come: its run, or else its phases."""
        records = self._work.records
        fresh = [name for name in ("run", "phases") if name in records and not self.is_stale(name)]
        return records[fresh[0]].value if fresh else None

    def record(
        self,
        name: str,
        value: Any,
        design: Design,
        keys: Sequence[str] | None = None,
        layout: Result | None = None,
    ) -> None:
        """Keep a value that came from `design`. With `keys`, only edits under those tables make it stale.

        With `layout`, so does a run that gives another.
        """
        with PAGE_LOCK:
            self._work.records[name] = _Record(value, basis_of(design, keys), layout_digest(layout))
            self._work.revision += name in ("run", *_KEPT_STUDIES)
            self._follow_names()
            self._tell("results")

    def add_result(self, result: Result) -> None:
        """Show a result of `synthesize`, `run_design` or `analyze`. One with a layout joins `runs`."""
        with PAGE_LOCK:
            self._keep_result(result)
            self._follow_names()
            self._tell("results")

    def _keep_result(self, result: Result) -> None:
        work, design = self._work, result.design
        if result.sizes_mm is None:
            keys = (*physics_keys(design), "seed", "synthesis")
            work.records["phases"] = _Record(result, basis_of(design, keys))
            return
        numbers = [int(name[4:]) for name in work.runs if name[4:].isdecimal()]
        work.runs[f"Run {max(numbers, default=0) + 1}"] = result
        work.runs = dict(list(work.runs.items())[-_KEPT_RUNS:])
        work.records["run"] = _Record(result, basis_of(design))
        work.revision += 1

    def _follow_names(self) -> None:
        """What holds for this design goes by the present names of its zones."""
        work, new = self._work, self._basis(None).zone_names
        renamed = cache(partial(with_names_of, self.design))  # a run that is in two places stays one
        for name, record in list(work.records.items()):
            value, basis, old = record.value, record.basis, record.basis.zone_names
            if old == new or len(old) != len(new) or basis.digest != self._basis(basis.keys).digest:
                continue
            if isinstance(value, Result):
                value = renamed(value) if "zone" in (basis.keys or ["zone"]) else value
            elif isinstance(value, pd.DataFrame):
                value = with_zones_renamed(value, old, new)
            elif isinstance(value, ToleranceStudy):
                trials, summary = (
                    with_zones_renamed(part, old, new) for part in (value.trials, value.summary)
                )
                value = replace(value, trials=trials, summary=summary)
            work.records[name] = _Record(value, basis._replace(zone_names=new), record.layout)
        for name, run in work.runs.items():
            if tuple(zone.name for zone in run.design.zones) != new and basis_of(run.design).holds_for(
                self.design
            ):
                work.runs[name] = renamed(run)

    def _snapshot(self) -> _Snapshot:
        return _Snapshot(self.design.document, self.design.files, self.design.source, self._work)

    def _step(self) -> None:
        self._past.append(self._snapshot())
        self._future.clear()

    def _travel(
        self, towards: deque[_Snapshot] | list[_Snapshot], away: deque[_Snapshot] | list[_Snapshot]
    ) -> None:
        with PAGE_LOCK:
            if towards:
                away.append(self._snapshot())
                document, files, source, self._work = towards.pop()
                self._set(Design(document, files, source))

    def _set(self, design: Design) -> None:
        self.design, self._basis = design, cache(partial(basis_of, design))
        self._follow_names()
        self._tell("design")

    def _tell(self, topic: str) -> None:
        for listener in self._listeners:
            listener(topic)
