"""Thin, perfect metal on one level of the stack. Level 1 is the top of the first layer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rectangle:
    level: int
    x_mm: float
    y_mm: float
    lx_mm: float
    ly_mm: float


@dataclass(frozen=True)
class Ring:
    level: int
    x_mm: float
    y_mm: float
    inner_radius_mm: float
    outer_radius_mm: float


@dataclass(frozen=True)
class Polygon:
    """`loops_mm` are the vertices of its outline, then of each hole. `x_mm` and `y_mm` are the middle of its extent."""

    level: int
    x_mm: float
    y_mm: float
    loops_mm: tuple[tuple[tuple[float, ...], ...], ...]


Shape = Rectangle | Ring | Polygon
