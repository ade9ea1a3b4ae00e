"""Fast stand-ins for the Method of Moments, behind its interface."""
