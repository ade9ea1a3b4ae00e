"""The aperture, its feed, and the fields that they make."""
