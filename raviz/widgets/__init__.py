"""The dashboards. Each takes a design, an example's name or another dashboard's `state`.

They load on first use, so that the server starts without the widget libraries.
"""

from typing import Any

from raviz.widgets.registry import DASHBOARDS, STUDIO

_ENTRIES = {entry.name: entry for entry in (*DASHBOARDS, STUDIO)}
__all__ = sorted(_ENTRIES)


def __getattr__(name: str) -> Any:
    if name not in _ENTRIES:
        raise AttributeError(f"module 'raviz.widgets' has no attribute {name!r}")
    return _ENTRIES[name].load()


def __dir__() -> list[str]:
    return __all__
