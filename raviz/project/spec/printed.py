"""[cell], for the types that the MoM solves."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from raviz.cells import types
from raviz.cells.cell import Cell, Linear, Piece
from raviz.cells.stack import Layer
from raviz.project.spec.base import Count, Length, Number, Pair, Section, rising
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


Printed = EightDipoleSpec | PatchSpec | StackedPatchesSpec | DualRingSpec | CustomSpec
