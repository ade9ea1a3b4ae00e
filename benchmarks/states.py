"""Switched cells: optimised states beside rounded ones, and a codebook beside that of the metasurface-py package."""

from collections.abc import Iterator

import numpy as np

import raviz
from benchmarks.harness import Row, best_seconds, seconds

DIRECTIONS_DEG = [(theta, phi) for theta in range(5, 55, 5) for phi in range(0, 360, 36)]


def _their_codebook(bits: int, with_lobes: bool) -> np.ndarray:
    """(beams, elements) phases in degrees. Its pattern, in steps of 2° and 4°, has fewer points than ours."""
    from metasurface_py.core.types import AngleGrid
    from metasurface_py.elements import DiscretePhaseSpace, PhaseOnlyCell
    from metasurface_py.em import far_field_pattern, steering_phase
    from metasurface_py.em.array_factor import sidelobe_level
    from metasurface_py.geometry import RectangularLattice
    from metasurface_py.surfaces import Metasurface

    lattice, cell = (
        RectangularLattice(nx=32, ny=32, dx=5e-3, dy=5e-3),
        PhaseOnlyCell(state_space=DiscretePhaseSpace(num_bits=bits)),
    )
    surface = Metasurface(lattice=lattice, cell=cell, mode="reflect")
    angles, found = AngleGrid.from_degrees(theta=np.arange(0.0, 90, 2), phi=np.arange(0.0, 360, 4)), []
    for theta, phi in np.radians(DIRECTIONS_DEG):
        state = surface.set_state(steering_phase(lattice, theta, phi, 28e9)).quantize(
            cell.state_space.codebook
        )
        if with_lobes:
            sidelobe_level(far_field_pattern(surface, state, freq=28e9, angles=angles), theta, phi)
        found.append(np.degrees(state.values)[np.lexsort(lattice.positions[:, :2].T)])
    return np.array(found)


def run() -> Iterator[Row]:
    ris = raviz.load_design("ris")
    mask = {"type": "pencil", "theta_deg": 20, "phi_deg": 0, "gain_dbi": 26, "side_lobe_dbi": 4}
    fed = ris.edited(
        {
            "feed": {"position_mm": [-40, 0, 130], "edge_taper_db": -10},
            "zone": [{"name": "Beam", "polarizations": "Y", "mask": mask}],
        }
    )
    for row in raviz.run_design(fed).merit.query("stage != 'phases'").itertuples():
        label = {"initial": "Rounded", "final": "Optimised"}[row.stage]
        yield Row(
            f"{label}: 1 bit, 32 × 32, gain {row.cp_min_dbi:.2f} dBi; highest side lobe",
            4 + row.above_mask_db,
            "dBi",
        )

    for bits in (1, 2):
        design = ris.edited(
            {"feed.plane_wave_deg": [0, 0], "cell.bits": bits}
        )  # that package steers from the normal
        ours_s = best_seconds(lambda d=design: raviz.codebook(d, DIRECTIONS_DEG), 2)
        if bits == 1:
            theirs_s = seconds(lambda: _their_codebook(1, True))
            yield Row(
                f"100 beams with their lobes: metasurface-py ({theirs_s:.1f} s) over raviz ({ours_s:.2f} s)",
                theirs_s / ours_s,
                "×",
            )
        ours = raviz.codebook(design, DIRECTIONS_DEG).beams["gain_dbi"].to_numpy()
        theirs, order = [], np.argsort(np.lexsort(design.antenna.positions_mm.T))
        for (theta, phi), phases_deg in zip(
            np.radians(DIRECTIONS_DEG), _their_codebook(bits, False), strict=True
        ):
            r = design.antenna.shifters(phases_deg[order, None] * np.ones(2))
            theirs.append(
                design.antenna.far_field(
                    28, r, np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
                ).co_dbi[1]
            )
        yield Row(f"{bits} bit: mean gain of our states", ours.mean(), "dBi")
        yield Row("  and of its states, by the same model", np.mean(theirs), "dBi")
        yield Row("  our least lead", np.min(ours - theirs), "dB", at_least=-0.01)
