"""Directions, spectrum engines and patterns."""
