"""Sweeps that answer a question about a design."""
