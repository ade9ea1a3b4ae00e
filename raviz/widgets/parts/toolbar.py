"""The two rows above a dashboard: the project's files and history, then notices and progress."""

import os
from html import escape

import ipywidgets as w

from raviz.project.design import example_names, load_example
from raviz.widgets.parts.controls import Controls
from raviz.widgets.parts.layout import Text, row, set_shown
from raviz.widgets.parts.memory import Memory
from raviz.widgets.parts.transfer import Download, Upload
from raviz.widgets.projects import file_stem, open_files, saved_project
from raviz.widgets.session import Session, is_served

_SIGNS = {"error": "Error", "warning": "Warning", "note": "Note"}


class Toolbar(w.Box):
    """With `remember`, a page served by Voilà keeps its project in the browser, for a reload."""

    def __init__(self, session: Session, title: str, remember: bool) -> None:
        self._state = state = session.state
        self._controls, download = Controls(session), Download()
        served = is_served()
        up = "../" * ("/tutorials/" in os.environ.get("SCRIPT_NAME", ""))
        home = f'<a href="{up}index.ipynb" title="All dashboards">raviz</a>' if served else "<b>raviz</b>"
        self._name = Text(look="rv-name")
        examples = [("Examples…", ""), *((name, name) for name in example_names())]
        self._examples = w.Dropdown(options=examples, tooltip="Open an example").add_class("rv-examples")
        self._controls.on_input(self._examples, self._open_example)
        self._undo = self._controls.button("Undo", "Take back the last edit", state.undo)
        self._redo = self._controls.button("Redo", "Make the edit again", state.redo)
        tooltip = "A project, or a design file together with the files that it names"
        super().__init__(
            [
                w.HTML(f"{home} {escape(title)}").add_class("rv-title"),
                self._name,
                self._examples,
                Upload(session, "Open…", tooltip, lambda files: open_files(state, files), multiple=True),
                self._controls.button(
                    "Save project",
                    "The design, its files and its result, in one file",
                    lambda: download.offer(*saved_project(state)),
                ),
                self._controls.button(
                    "Save design",
                    "The design file alone, as TOML",
                    lambda: download.offer(
                        f"{file_stem(state.design)}.toml", state.design.to_toml().encode()
                    ),
                ),
                self._undo,
                self._redo,
                download,
                *([Memory(session, title)] if served and remember else []),
            ]
        )
        self.add_class("rv-toolbar")

    def _open_example(self, name: str) -> None:
        with self._controls.quietly():
            self._examples.value = ""
        if name:
            self._state.open(load_example(name))

    def show(self, topic: str) -> None:
        state = self._state
        if topic == "design":
            self._name.show(f"{state.design.name} · {len(state.design.antenna.positions_mm):,} elements")
            self._undo.disabled, self._redo.disabled = not state.can_undo, not state.can_redo


class StatusLine(w.Box):
    """Says what to try until there is something more pressing to say."""

    def __init__(self, session: Session, hint: str) -> None:
        self._session, self.hint = session, hint
        self._notices = w.HTML().add_class("rv-notices")
        self._step, self._bar = Text(look="rv-step-name"), w.FloatProgress(max=1)
        self._cancel = w.Button(description="Cancel", tooltip="Stop, and keep the best result so far")
        self._cancel.on_click(lambda _: session.job.cancel())
        self._progress = row(self._step, self._bar, self._cancel).add_class("rv-progress")
        super().__init__([self._notices, self._progress])
        self.add_class("rv-status")

    def show(self, topic: str) -> None:
        state, job = self._session.state, self._session.job
        if topic != "job":
            notices = [*self._session.notices, *(("warning", text) for text in state.design.cautions)]
            lines = [
                f'<p class="rv-{kind}" role="alert"><b>{_SIGNS[kind]}</b> {escape(text)}</p>'
                for kind, text in notices
            ]
            self._notices.value = "".join(lines) or f'<p class="rv-hint">{escape(self.hint)}</p>'
        set_shown(self._progress, job.running)
        self._cancel.disabled = job.cancelling
        text, progress = f"{job.title}…", job.progress
        if progress:
            text = f"{progress.step}: {progress.done:,} of {progress.total:,}"
        self._step.show("Cancelling…" if job.cancelling else text)
        self._bar.value = progress.done / max(progress.total, 1) if progress else 0
