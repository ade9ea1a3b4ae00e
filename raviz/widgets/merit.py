"""Figures of merit, with each row's worst point on the map."""

import ipywidgets as w

from raviz.widgets.dashboard import Dashboard
from raviz.widgets.parts.beam_map import QUANTITIES, BeamMap, pattern_field
from raviz.widgets.parts.layout import Text, card, columns, row
from raviz.widgets.parts.table import Table


class FiguresOfMerit(Dashboard):
    _hint = "Press Run design, then pick a row to see its worst point on the map."

    def _build(self) -> w.Widget:
        self._map, self._table, self._stale = (
            BeamMap(self._session),
            Table(selectable=True),
            Text(look="rv-stale"),
        )
        self._quantity = self._watch(w.ToggleButtons(options=[(v, k) for k, v in QUANTITIES.items()]))
        frequencies = self._controls.number("frequencies_ghz", "Frequencies (GHz)", "Between commas")
        return columns(
            card("", self._quantity, self._map),
            card("Figures", row(self._run_button(), frequencies), self._stale, self._table),
        )

    def _refresh(self) -> None:
        self._session.want_beam()
        self._stale.show("The last run is stale." * self.state.is_stale("run"))
        self._map.show_zones(self.design)
        result = self.result
        self._map.show(result and pattern_field(result, self._quantity.value))
        self._table.show(result and result.merit.iloc[:, :9])
