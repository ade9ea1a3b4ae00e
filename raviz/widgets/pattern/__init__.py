"""The radiation pattern: cuts, the hemisphere and the beam in three dimensions."""

from raviz.widgets.pattern.page import RadiationPattern

__all__ = ["RadiationPattern"]
