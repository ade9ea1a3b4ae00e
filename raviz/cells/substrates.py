"""Laminates and foams by name. Values are nominal, near 10 GHz."""

from typing import NamedTuple


class Substrate(NamedTuple):
    """`thicknesses_mm` are the standard ones; foam has none, as it is cut to order."""

    eps_r: float
    tan_delta: float
    thicknesses_mm: tuple[float, ...]
    source: str


_TABLE = "Rogers, High Frequency Circuit Materials"
_GUIDE = "thicknesses: Rogers' product selector guide"
_EMSUTIL = "The material library of emsutil"
_DESIGN = f"The design permittivity and loss as rfview.com lists them; {_GUIDE}"
_RO3003, _RO3010 = (0.127, 0.254, 0.508, 0.762, 1.524), (0.127, 0.254, 0.635, 1.27)
_DUROID = (0.127, 0.254, 0.381, 0.508, 0.787, 1.575, 3.175)

SUBSTRATES = {
    "RT/duroid 5880": Substrate(2.2, 0.0009, _DUROID, f"{_TABLE}; thicknesses: rogersrtduroid5880.com"),
    "RT/duroid 5870": Substrate(2.33, 0.0012, _DUROID, f"{_TABLE}; thicknesses: taken to be those of 5880"),
    "RO3003": Substrate(3.0, 0.0011, _RO3003, f"{_EMSUTIL}; {_GUIDE}"),
    "RO3035": Substrate(3.5, 0.0017, _RO3003, f"{_EMSUTIL}; {_GUIDE}"),
    "RO3006": Substrate(6.15, 0.002, _RO3010, f"{_EMSUTIL}; {_GUIDE}"),
    "RO3010": Substrate(10.2, 0.0022, _RO3010, f"{_EMSUTIL}; {_GUIDE}"),
    "RO4003C": Substrate(3.55, 0.0027, (0.203, 0.305, 0.406, 0.508, 0.813, 1.524), _DESIGN),
    "RO4350B": Substrate(3.66, 0.0037, (0.101, 0.168, 0.254, 0.338, 0.422, 0.508, 0.762, 1.524), _DESIGN),
    "FR-4": Substrate(4.4, 0.015, (0.4, 0.6, 0.8, 1.0, 1.2, 1.6, 2.0), f"{_EMSUTIL}; thicknesses: assumed"),
    "ROHACELL 31": Substrate(1.05, 0.0005, (), _EMSUTIL),
    "ROHACELL 51": Substrate(1.07, 0.0006, (), _EMSUTIL),
    "ROHACELL 71": Substrate(1.1, 0.0007, (), _EMSUTIL),
    "air": Substrate(1.0, 0.0, (), "Taken as a vacuum"),
}


def substrate_name(given: str) -> str:
    """Case, spaces, marks and the maker's name do not count."""

    def plain(name: str) -> str:
        return (
            "".join(filter(str.isalnum, name.lower()))
            .removeprefix("rogers")
            .removeprefix("rt")
            .removeprefix("duroid")
            .removeprefix("ro")
        )

    for name in SUBSTRATES:
        if plain(name) == plain(given):
            return name
    raise ValueError(f"choose from {', '.join(SUBSTRATES)}; or give eps_r and tan_delta")
