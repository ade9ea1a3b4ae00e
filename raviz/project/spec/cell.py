"""[cell], in each of its types."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from raviz.cells import types
from raviz.cells.cell import Cell, Geometry, Linear, Piece
from raviz.cells.model import CellModel
from raviz.cells.stack import Layer
from raviz.formats.sweeps.options import SweepOptions
from raviz.models.ideal import IdealShifters
from raviz.project.spec.base import Count, Files, Length, Name, Number, OneOrMore, Pair, Section, rising
from raviz.support.errors import InputError

_Ratio = Annotated[Number, Field(gt=0, le=10)]
_Ranges = Annotated[
    list[Annotated[Pair, AfterValidator(rising)]],
    BeforeValidator(
        lambda given: given if isinstance(given, list) and given and isinstance(given[0], list) else [given]
    ),
]
_Dimension = Annotated[
    dict[str, Number],
    BeforeValidator(lambda given: given if isinstance(given, dict) else {"offset_mm": given}),
]
_SizeName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,30}_mm$")]


class LayerSpec(Section):
    thickness_mm: Length
    eps_r: Annotated[Number, Field(ge=1, le=200)]
    tan_delta: Annotated[Number, Field(ge=0, le=1)] = 0.0


class PrintedSpec(Section):
    """A cell that the MoM can solve."""

    layers: Annotated[list[LayerSpec], Field(min_length=1, max_length=32)]
    range_mm: _Ranges

    @property
    def size_names(self) -> tuple[str, ...]:
        return ("lx_mm", "ly_mm")

    def build(self, period_mm: Pair) -> Cell:
        raise NotImplementedError

    def _basics(self, period_mm: Pair, size_count: int) -> tuple[list[Layer], Pair, list[Pair]]:
        if len(self.range_mm) not in (1, size_count):
            raise InputError(
                f"cell.range_mm: give one [lowest, highest] for all sizes, or one for each of {size_count}."
            )
        layers = [Layer(layer.thickness_mm, layer.eps_r, layer.tan_delta) for layer in self.layers]
        return layers, period_mm, self.range_mm * (size_count // len(self.range_mm))


class EightDipoleSpec(PrintedSpec):
    type: Literal["eight-dipole"]
    width_mm: Length
    spacing_mm: Length
    x_ratios: tuple[_Ratio, _Ratio] = types.X_RATIOS
    y_ratios: tuple[_Ratio, _Ratio] = types.Y_RATIOS

    @property
    def size_names(self) -> tuple[str, ...]:
        return ("tx_mm", "ty_mm")

    def build(self, period_mm: Pair) -> Cell:
        layers, _, ranges = self._basics(period_mm, 2)
        return types.eight_dipole(
            layers, period_mm, ranges, self.width_mm, self.spacing_mm, self.x_ratios, self.y_ratios
        )


class PatchSpec(PrintedSpec):
    type: Literal["patch"]

    def build(self, period_mm: Pair) -> Cell:
        return types.patch(*self._basics(period_mm, 2))


class StackedPatchesSpec(PrintedSpec):
    type: Literal["stacked-patches"]
    ratios: Annotated[list[_Ratio], Field(min_length=1)] = [1.0, 0.7]

    def build(self, period_mm: Pair) -> Cell:
        return types.stacked_patches(*self._basics(period_mm, 2), self.ratios)


class DualRingSpec(PrintedSpec):
    type: Literal["dual-ring"]
    width_mm: Length
    ratio: Annotated[Number, Field(gt=0, lt=1)] = 0.5

    @property
    def size_names(self) -> tuple[str, ...]:
        return ("radius_mm",)

    def build(self, period_mm: Pair) -> Cell:
        return types.dual_ring(*self._basics(period_mm, 1), self.width_mm, self.ratio)


class RectangleSpec(Section):
    level: Count | None = None
    x_mm: _Dimension = {}
    y_mm: _Dimension = {}
    lx_mm: _Dimension
    ly_mm: _Dimension


class CustomSpec(PrintedSpec):
    type: Literal["custom"]
    sizes: Annotated[list[_SizeName], Field(min_length=1, max_length=8)]
    rectangles: Annotated[list[RectangleSpec], Field(min_length=1, max_length=64)]

    @property
    def size_names(self) -> tuple[str, ...]:
        return tuple(self.sizes)

    def build(self, period_mm: Pair) -> Cell:
        names = ["offset_mm", *self.sizes]
        if len({*names, "x_mm", "y_mm"}) < len(names) + 2:
            raise InputError("cell.sizes: give each size its own name, other than offset_mm, x_mm and y_mm.")
        unused = set(self.sizes)

        def linear(number: int, key: str) -> Linear:
            factors = getattr(self.rectangles[number], key)
            if unknown := set(factors) - set(names):
                raise InputError(
                    f"cell.rectangles[{number + 1}].{key}: {min(unknown)} is none of {', '.join(names)}."
                )
            unused.difference_update(name for name, factor in factors.items() if factor)
            return tuple(factors.get(name, 0.0) for name in names)

        pieces = tuple(
            Piece(
                given.level or len(self.layers),
                (linear(n, "x_mm"), linear(n, "y_mm"), linear(n, "lx_mm"), linear(n, "ly_mm")),
            )
            for n, given in enumerate(self.rectangles)
        )
        if unused:
            raise InputError(f"cell.sizes: no rectangle depends on {min(unused)}. Use it, or remove it.")
        layers, _, ranges = self._basics(period_mm, len(self.sizes))
        return Cell(tuple(layers), period_mm, tuple(self.sizes), tuple(ranges), pieces)


def _without_range(given: Any) -> Any:
    """A shape takes its range from the layout that is drawn, so any range stands in here."""
    if not isinstance(given, dict):
        return given
    if "range_mm" in given:
        raise ValueError("the sweep or table gives the range, so remove range_mm")
    return {**given, "range_mm": [1.0, 2.0]}


_Printed = EightDipoleSpec | PatchSpec | StackedPatchesSpec | DualRingSpec | CustomSpec


class ImportedSpec(Section):
    """A cell whose reflections come from files. `shape` is the metal that they stand for, for artwork."""

    shape: Annotated[_Printed, Field(discriminator="type"), BeforeValidator(_without_range)] | None = None
    shape_sizes: Annotated[list[Name], OneOrMore] | None = None

    def shape_columns(self, size_names: Sequence[str]) -> list[int]:
        """For each size of the shape, which of the model's `size_names` sets it."""
        if self.shape is None:
            if self.shape_sizes:
                raise InputError("cell.shape_sizes goes with [cell.shape]. Add that, or remove this key.")
            return []
        own = self.shape.size_names
        names = self.shape_sizes or (list(size_names) * len(own) if len(size_names) == 1 else own)
        if len(names) != len(own) or set(names) != set(size_names):
            raise InputError(
                f"cell.shape_sizes: say which of {', '.join(size_names)} sets each of the shape's "
                f"{', '.join(own)}, as a list in that order that uses them all."
            )
        return [list(size_names).index(name) for name in names]

    def drawn(self, period_mm: Pair, range_mm: list[Pair]) -> Cell:
        """The shape as a cell, over a range of its own sizes."""
        assert self.shape
        return self.shape.model_copy(update={"range_mm": range_mm}).build(period_mm)

    def geometry(self, model: CellModel, period_mm: Pair) -> Geometry | None:
        """That of the shape, or else what the model knows. A sweep may run on to sizes that cannot be drawn."""
        for sizes_mm in (
            model.diagonal_mm(5)[[2, 1, 0, 3], :][:, self.shape_columns(model.size_names)]
            if self.shape
            else ()
        ):
            with suppress(InputError):
                return self.drawn(period_mm, [(size, size) for size in sizes_mm.tolist()]).geometry
        return model.geometry

    def _checked(self, model: CellModel) -> CellModel:
        self.shape_columns(model.size_names)
        return model


class SweepSpec(ImportedSpec, SweepOptions):
    type: Literal["sweep"]
    files: Annotated[list[Name], OneOrMore, Field(min_length=1)]

    def model(self, files: Files, frequencies_ghz: list[float]) -> CellModel:
        from raviz.formats.sweeps import sweep_table

        return self._checked(sweep_table([(files[name], name) for name in self.files], self, frequencies_ghz))


class SavedTableSpec(ImportedSpec):
    type: Literal["table"]
    file: Name

    def model(self, files: Files, frequencies_ghz: list[float]) -> CellModel:
        from raviz.models.storage import read_model

        return self._checked(read_model(files[self.file], self.file))


class IdealSpec(Section):
    type: Literal["ideal"]

    def model(self, files: Files, frequencies_ghz: list[float]) -> CellModel:
        return IdealShifters()


CellSpec = Annotated[_Printed | SweepSpec | SavedTableSpec | IdealSpec, Field(discriminator="type")]
