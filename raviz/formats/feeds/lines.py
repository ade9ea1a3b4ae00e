"""Rows of numbers in the text files of antenna tools, with the line number for every message."""

import math
import re

import numpy as np

from raviz.support.errors import InputError
from raviz.support.limits import MAX_DIRECTIONS, check_limit
from raviz.support.units import Floats

_NUMBER = re.compile(
    r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[ed]([-+]?[0-9]+)|([-+][0-9]{3}))?", re.IGNORECASE
)
# Fixed columns leave no blank before a minus sign.
_TOUCHING = re.compile(r"([ed][-+][0-9]{2,3})(?=-)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[^,.]+(,[0-9][^,.]*)?")
# No field is this large, and its square still fits a float.
_LARGEST = 1e100


def numbers_in(line: str, count: int | None = None) -> list[float] | None:
    """The numbers of a line that holds nothing else, and `count` of them if that is given."""
    words = _TOUCHING.sub(r"\1 ", line.replace(";", " ").replace("−", "-")).split()
    if len(words) == (count or max(len(words), 2)) and all(map(_DECIMAL_COMMA.fullmatch, words)):
        words = [word.replace(",", ".") for word in words]
    else:
        words = " ".join(words).replace(",", " ").split()
    numbers = []
    for word in words:
        # Fortran drops the E from a three-digit exponent.
        if not (match := _NUMBER.fullmatch(word)):
            return None
        numbers.append(float(f"{match[1]}e{match[2] or match[3] or 0}"))
    fits = numbers and len(numbers) == (count or len(numbers)) and max(map(abs, numbers)) < _LARGEST
    return numbers if fits else None


class Lines:
    """A cursor over the lines of `text` that hold something besides a `comment`."""

    def __init__(self, text: str, name: str, comment: str = "") -> None:
        self.name = name
        self._may_be_cut = not text[-1:].isspace()
        lines = text.removesuffix("\x1a").split("\n")
        if comment:
            lines = [line.partition(comment)[0] for line in lines]
        self._numbers = [number for number, line in enumerate(lines, 1) if line.strip(" \t\u00a0,;")]
        self._lines = [lines[number - 1].strip() for number in self._numbers]
        self._next = 0

    @property
    def left(self) -> int:
        return len(self._lines) - self._next

    def peek(self, ahead: int = 0) -> str:
        return self._lines[self._next + ahead] if ahead < self.left else ""

    def error(self, message: str, ahead: int = -1) -> InputError:
        """An error at the line last taken, or one `ahead` of the next."""
        index = min(max(self._next + ahead, 0), len(self._lines) - 1)
        return InputError(f"{self.name}, line {self._numbers[index] if self._lines else 1}: {message}")

    def take(self, what: str) -> str:
        if not self.left:
            raise self.error(f"the file ends before {what}. It is cut short: export it again.")
        self._next += 1
        return self._lines[self._next - 1]

    def skip_titles(self) -> None:
        """Pass the lines above the first that holds only numbers."""
        while self.left and numbers_in(self.peek()) is None:
            self._next += 1

    def numbers(self, count: int, what: str) -> list[float]:
        line = self.take(what)
        numbers = numbers_in(line, count)
        if numbers is None:
            amount = "a number" if count == 1 else f"{count} numbers"
            raise self.error(f"expected {amount} ({what}), and found '{line[:80]}'. Export the file again.")
        return numbers

    def count(self, number: float, what: str, least: int = 1) -> int:
        """A number of the line last taken, as a count."""
        if not (math.isfinite(number) and number == int(number) and number >= least):
            raise self.error(f"{what} is {number:g}, which is no count. Export the file again.")
        check_limit(self.name, number, MAX_DIRECTIONS, what, "Export a coarser sampling.")
        return int(number)

    def rows(self, count: int, width: int) -> Floats:
        """(count, width) numbers."""
        if count > self.left:
            raise self.error(
                f"{count:,} rows of the field should follow, and {self.left:,} do. "
                "The file is cut short: export it again."
            )
        check_limit(self.name, count, MAX_DIRECTIONS, "directions", "Export a coarser sampling.")
        if count == 0:
            return np.empty((0, width))
        lines = self._lines[self._next : self._next + count]
        separated = lines
        if "." in lines[0] and re.search("[,;]", lines[0]):
            separated = [line.replace(",", " ").replace(";", " ") for line in lines]
        try:
            rows = np.loadtxt(separated, comments=None, ndmin=2)
        except ValueError:
            rows = np.empty(0)
        if rows.shape == (count, width) and np.abs(rows).max() < _LARGEST:
            self._next += count
        else:
            rows = np.array([self.numbers(width, "a row of the field") for _ in lines])
        if not self.left and self._may_be_cut and _ends_within_a_number(lines):
            raise self.error("the last number is cut short. Export the file again.")
        return rows

    def finish(self) -> None:
        if self.left:
            raise self.error("the file goes on after the rows that its header counts. Export it again.", 0)


def _ends_within_a_number(lines: list[str]) -> bool:
    """Whether the last number is shorter than those above it, which all have one length and an exponent."""
    *above, last = (re.split(r"[\s;]+|,(?=[-+\s])", line)[-1].lstrip("+-").lower() for line in lines[-20:])
    lengths = {len(word) for word in above}
    return len(lengths) == 1 and all("e" in word for word in above) and len(last) < min(lengths)
