"""What dashboards share: a design with its history, and what was computed from it. No widget is here."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from raviz.project.design import Design
from raviz.project.result import Result
from raviz.project.spec.base import Files
from raviz.widgets.background import PAGE_LOCK

_UNDO_STEPS = 100
_KEPT_RUNS = 8


class _Record(NamedTuple):
    value: Any
    inputs: tuple[dict[str, Any], Files]
    keys: Sequence[str] | None


def _inputs(design: Design, keys: Sequence[str] | None) -> tuple[dict[str, Any], Files]:
    """The top-level keys of a design that a result depends on, and the files that they name."""
    keys = keys or [key for key in design.document if key != "name"]
    named = design.spec.file_names
    files = {name: design.files[name] for name in named if named[name].startswith(tuple(keys))}
    return {key: design.document.get(key) for key in keys}, files


class State:
    """`results` holds the last value of each kind, such as "phases" and "run". `runs` are kept to compare."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.session: Any = None  # see `session_of`
        self.runs: dict[str, Result] = {}
        self._records: dict[str, _Record] = {}
        # Documents are kept, not designs, which hold the fields of every element.
        self._past: deque[tuple[dict[str, Any], Files, str]] = deque(maxlen=_UNDO_STEPS)
        self._future: list[tuple[dict[str, Any], Files, str]] = []
        self._run_count = 0
        self._listeners: list[Callable[[str], object]] = []

    def observe(self, listener: Callable[[str], object]) -> None:
        """Call `listener("design")` after each edit, and `listener("results")` after each result."""
        self._listeners.append(listener)

    def edit(self, changes: Mapping[str, Any], files: Files | None = None) -> None:
        """Change the design as `Design.edited` does, in one step that can be undone."""
        with PAGE_LOCK:
            self.open(self.design.edited(changes, files))

    def open(self, design: Design) -> None:
        """Go on with another design, in one step that can be undone."""
        with PAGE_LOCK:
            if (design.document, design.files) != (self.design.document, self.design.files):
                self._past.append(self._snapshot())
                self._future.clear()
                self._set(design)

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def undo(self) -> None:
        with PAGE_LOCK:
            if self._past:
                self._future.append(self._snapshot())
                self._set(Design(*self._past.pop()))

    def redo(self) -> None:
        with PAGE_LOCK:
            if self._future:
                self._past.append(self._snapshot())
                self._set(Design(*self._future.pop()))

    @property
    def results(self) -> dict[str, Any]:
        return {name: record.value for name, record in self._records.items()}

    def is_stale(self, name: str) -> bool:
        """Whether `results[name]` came from a design that differs from this one where it matters."""
        record = self._records.get(name)
        return record is not None and record.inputs != _inputs(self.design, record.keys)

    @property
    def result(self) -> Result | None:
        """The furthest that the present design has come: its run, or else its phases."""
        fresh = [name for name in ("run", "phases") if name in self._records and not self.is_stale(name)]
        return self._records[fresh[0]].value if fresh else None

    def record(self, name: str, value: Any, design: Design, keys: Sequence[str] | None = None) -> None:
        """Keep a value that came from `design`. With `keys`, only edits under those tables make it stale."""
        with PAGE_LOCK:
            self._records[name] = _Record(value, _inputs(design, keys), keys)
            self._tell("results")

    def add_result(self, result: Result) -> None:
        """Show a result of `synthesize`, `run_design` or `analyze`. One with a layout joins `runs`."""
        with PAGE_LOCK:
            if result.sizes_mm is not None:
                self._run_count += 1
                self.runs[f"Run {self._run_count}"] = result
                if len(self.runs) > _KEPT_RUNS:
                    del self.runs[next(iter(self.runs))]
            self.record("phases" if result.sizes_mm is None else "run", result, result.design)

    def _snapshot(self) -> tuple[dict[str, Any], Files, str]:
        return self.design.document, self.design.files, self.design.source

    def _set(self, design: Design) -> None:
        self.design = design
        self._tell("design")

    def _tell(self, topic: str) -> None:
        for listener in self._listeners:
            listener(topic)
