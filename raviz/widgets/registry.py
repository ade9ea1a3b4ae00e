"""The list of dashboards, from which the exports, the studio's steps and the landing page are built."""

import importlib
from typing import Any, NamedTuple


class Entry(NamedTuple):
    """The class `name` lives in raviz.widgets.`module`, and is served by notebooks/`module`.ipynb."""

    name: str
    module: str
    title: str
    summary: str
    results: tuple[str, ...] = ()  # in `State.results`: the studio marks the step while one is stale

    def load(self) -> Any:
        return getattr(importlib.import_module(f"raviz.widgets.{self.module}"), self.name)


# In the order of the studio's steps.
DASHBOARDS = (
    Entry("CoverageEditor", "coverage", "Coverage", "Draw zones on the Earth, and watch the beam follow."),
    Entry("AntennaFeed", "antenna", "Antenna and feed", "Geometry, illumination and efficiencies."),
    Entry("UnitCell", "cell", "Unit cell", "Its stack and its phase curves, or an imported sweep."),
    Entry("TableDensity", "density", "Table density", "How many samples a table needs.", ("density",)),
    Entry(
        "SynthesisLayout", "synthesis", "Synthesis and layout", "Masks, phases, metal and exports.", ("run",)
    ),
    Entry(
        "RadiationPattern",
        "pattern",
        "Pattern",
        "Cuts, the hemisphere, the beam in 3-D and its budget.",
        ("run",),
    ),
    Entry(
        "FiguresOfMerit", "merit", "Figures of merit", "Margins, worst points, band and tolerances.", ("run",)
    ),
    Entry(
        "BeamSteering", "steering", "Steering", "Steer switched cells with the mouse, and save a codebook."
    ),
    Entry("AdaptiveGrid", "grid", "Adaptive grid", "Points where they count, by NUFFT against the FFT."),
)
STUDIO = Entry("Studio", "studio", "Studio", "Every dashboard as a step of one project.")
