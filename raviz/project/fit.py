"""Whether a cell model stands for the cell that a design has."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from raviz.cells.model import CellModel
from raviz.cells.parameters import Parameterised
from raviz.cells.stack import Layer
from raviz.support.errors import InputError

_SAME = 1e-4  # relative: as closely as people type a period or a thickness


def check_parameters(model: CellModel, cell: Parameterised, key: str) -> None:
    """Names may differ, as between a sweep and a cell; kinds and order may not."""
    ours, theirs = cell.size_names, model.size_names
    is_shuffled = ours != theirs and set(ours) == set(theirs)
    if is_shuffled or [p.kind for p in cell.parameters] != [p.kind for p in model.parameters]:
        raise InputError(
            f"{key}: the {model.name} model takes {', '.join(theirs)}, but the design's cell has {', '.join(ours)}. "
            "Use a model of this cell, or change the design's [cell] to match."
        )


def check_period(model: CellModel, period_mm: tuple[float, float], key: str) -> None:
    if model.geometry and not np.allclose(model.geometry.period_mm, period_mm, rtol=_SAME, atol=0):
        made, used = ("{:g} × {:g}".format(*period) for period in (model.geometry.period_mm, period_mm))
        raise InputError(
            f"{key}: the {model.name} model was made for a period of {made} mm, but aperture.period_mm is {used}. "
            "Use that period, or build the model again."
        )


def other_stack(model: CellModel, layers: Sequence[Layer]) -> str | None:
    """A sentence, if the model was made for other layers than these."""
    if model.geometry is None:
        return None
    made, used = ([astuple(layer)[:4] for layer in stack] for stack in (model.geometry.layers, layers))
    if len(made) == len(used) and np.allclose(made, used, rtol=_SAME, atol=0):
        return None
    listed = " and ".join("{:g} mm of eps_r {:g}, tan_delta {:g}".format(*layer) for layer in made)
    if made[0][3] != used[0][3]:
        listed += f", with metal of {made[0][3]:g} S/m"
    return (
        f"The {model.name} model was made for a stack of {listed}, which is not that of the design's layers."
    )
