"""Unit cells: the layer stack, metal shapes, cell types and the periodic Method of Moments."""
