"""The whole-array Method of Moments, and its slopes. docs/whole-array.md derives it."""
