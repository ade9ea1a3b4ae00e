"""Keeps a page's design, runs and studies in its browser tab, since a reload starts a new kernel."""

import hashlib
from collections.abc import Sequence
from typing import Any

import anywidget
import traitlets

from raviz.project.saved import Project, read_project
from raviz.support.limits import MAX_UPLOAD_BYTES
from raviz.widgets.background import PAGE_LOCK, reporting
from raviz.widgets.parts.layout import STATIC
from raviz.widgets.projects import uploadable_bytes
from raviz.widgets.session import Session

_NOT_KEPT = "This browser cannot keep your work through a reload. Use Save project."


class Memory(anywidget.AnyWidget):
    """What is kept belongs to one dashboard and the design that it opened on."""

    _esm = (STATIC / "memory.js").read_text(encoding="utf-8")
    key = traitlets.Unicode().tag(sync=True)

    def __init__(self, session: Session, title: str) -> None:
        design = session.state.design
        super().__init__(key=hashlib.sha256((title + design.to_toml()).encode()).hexdigest()[:16])
        self.add_class("rv-hidden")
        self._session = session
        self._kept: dict[str, Any] = {"design": design, "run": session.state.revision}
        self._writers = {part: session.worker() for part in self._kept}
        session.state.observe(self._keep)
        self.on_msg(self._restore)

    def _keep(self, topic: str) -> None:
        state = self._session.state
        for part, version in (("design", state.design), ("run", state.revision)):
            if version != self._kept[part]:
                self._kept[part] = version
                self._write(part, state.project if part == "run" else Project(state.design))

    def _write(self, part: str, project: Project) -> None:
        def send(data: bytes) -> None:
            if len(data) > MAX_UPLOAD_BYTES:
                self._session.report("warning", _NOT_KEPT)
            else:
                self.send({"part": part}, [data])

        self._writers[part].submit(lambda: uploadable_bytes(project), send)

    def _restore(self, _: object, content: dict[str, str], buffers: Sequence[memoryview]) -> None:
        session = self._session
        with PAGE_LOCK, reporting(session.report):
            if content["part"] == "failed":
                session.report("warning", _NOT_KEPT)
                return
            project, state = read_project(bytes(buffers[0]), "your design"), session.state
            if content["part"] == "run":
                state.open_project(project)
                state.mark_unsaved()
            else:
                state.open(project.design)
            if state.can_undo:
                session.report("note", "Your edits are back. Undo returns to the design as it opened.")
