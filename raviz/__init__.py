"""raviz: a reflectarray design studio.

Names load on first use, which keeps `import raviz` quick.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "AngleSet": "models.angles",
    "Cancelled": "support.errors",
    "Design": "project.design",
    "IdealShifters": "models.ideal",
    "InputError": "support.errors",
    "MoM": "cells.mom",
    "Progress": "support.progress",
    "RavizWarning": "support.errors",
    "Result": "project.result",
    "analyze": "project.analysis",
    "angle_grid": "models.angles",
    "build_table": "models.table",
    "cell_model": "project.models",
    "example_names": "project.design",
    "export": "project.export",
    "load_project": "project.saved",
    "save_project": "project.saved",
    "load_design": "project.design",
    "load_layout": "project.analysis",
    "plan_spectrum": "farfield.spectrum",
    "run_design": "project.chain",
    "synthesize": "project.chain",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'raviz' has no attribute {name!r}")
    return getattr(importlib.import_module(f"raviz.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
