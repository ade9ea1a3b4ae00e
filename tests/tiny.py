"""A design so small that the MoM itself can optimise it in a moment."""

from raviz import load_design


def tiny_design(**model):
    settings = {"points": 24, "angle_count": 20, "angle_density": 0.5, "svr_samples": 400, **model}
    return load_design("pencil").edited(
        {
            "aperture.elements": [6, 5],
            "feed.position_mm": [-12.0, 4.0, 60.0],
            "feed.edge_taper_db": -3.0,
            "zone.0.min_gain_dbi": 10.0,
            "zone.0.min_xpd_db": 60.0,
            "model": settings,
            "optimization": {"iterations": 15, "rounds": 3, "whole_array": False},
        }
    )
