"""The aperture and its feed."""

from raviz.widgets.antenna.page import AntennaFeed

__all__ = ["AntennaFeed"]
