"""Users' text, made fit for places that cannot hold all of it."""

import json
import re

_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without the control characters that XML, HTML or netCDF refuse."""
    return _UNPRINTABLE.sub("\ufffd", text)


def ascii_line(text: str) -> str:
    """One line of ASCII in double quotes, with backslash escapes, for a comment or a header."""
    return json.dumps(text)
