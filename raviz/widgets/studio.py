"""Every dashboard as a step of one project."""

import ipywidgets as w

from raviz.widgets.dashboard import Dashboard
from raviz.widgets.parts.layout import column
from raviz.widgets.registry import DASHBOARDS


class Studio(Dashboard):
    """All dashboards on one state. Each is built when first shown, and only the one in view is redrawn."""

    def _build(self) -> w.Widget:
        self._steps: dict[int, Dashboard] = {}
        options = [(entry.title, index) for index, entry in enumerate(DASHBOARDS)]
        self._chooser = self._watch(w.ToggleButtons(options=options).add_class("rv-tabs"), self._turn)
        self._pages = column()
        self._turn()
        return column(self._chooser, self._pages)

    def _turn(self) -> None:
        chosen = self._chooser.value
        for index, step in self._steps.items():
            step._set_visible(index == chosen)
        if chosen not in self._steps:
            self._steps[chosen] = DASHBOARDS[chosen].load()(self.state, toolbar=False)
            self._pages.children = list(self._steps.values())
