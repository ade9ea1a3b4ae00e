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


Shape = Rectangle | Ring
