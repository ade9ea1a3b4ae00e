"""What the comments and title lines of a file say that could change the meaning of its numbers."""

import re
from collections.abc import Iterable

from raviz.formats.delimited import GHZ_PER_UNIT

RADIANS = r"(?<![a-z])rad(ians?)?(?![a-z])"
OTHER_TIME_SIGN = r"(exp|e\s*\^|e\s*\*\*)[\s({]*[-−]\s*[ij][\s*·]*(w|ω|\\?omega)|physics convention"

_NUMBER = r"(?<![\w.])(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_FREQUENCIES = (
    re.compile(rf"{_NUMBER}[\s,;]*[\[(]?(?P<unit>[kmgt]?hz)(?![a-z])", re.IGNORECASE),
    re.compile(rf"(?<![a-z])(?P<unit>[kmgt]?hz)[\])\s:=,;]+{_NUMBER}", re.IGNORECASE),
    re.compile(rf"(?<![a-z])(?:freq\w*|f_?0?(?=\s*[:=]))[\s:=,;]+{_NUMBER}(?P<unit>)", re.IGNORECASE),
)


def frequencies_named(lines: Iterable[str]) -> list[float]:
    """In GHz. A number without a unit is in hertz if it is over a million."""
    found = []
    for line in lines:
        line = line[:1000].replace("_", " ")
        for match in next(filter(None, (list(form.finditer(line)) for form in _FREQUENCIES)), []):
            value = float(match["number"].replace(",", "."))
            found.append(value * GHZ_PER_UNIT[match["unit"].lower() or ("hz" if value > 1e6 else "ghz")])
    return [value for value in dict.fromkeys(found) if 0 < value < 1e7]


def unused_remarks(lines: Iterable[str], *topics: str) -> list[str]:
    """A sentence for each line, up to three, in which one of these patterns occurs."""
    found = [line for line in lines if any(re.search(topic, line[:1000], re.IGNORECASE) for topic in topics)]
    return [
        f"The comment '{line[:80]}' is not used. If it applies, say so in the titles or by a key."
        for line in found[:3]
    ]
