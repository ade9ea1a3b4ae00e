"""Synthesis and layout: from zones or masks to phases, metal and files."""

from raviz.widgets.synthesis.page import SynthesisLayout

__all__ = ["SynthesisLayout"]
