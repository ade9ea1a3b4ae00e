"""Remake the openEMS values of the split ring in tests/cells/test_polygons.py, on the stack of the dual ring.

    /usr/bin/python3 tests/reference/split_ring_openems.py | grep ^ring

The ring has two gaps and is turned by 45°, so the lattice's diagonals are mirrors. Between electric and magnetic walls
along them lie two quarter rings. A run with E along each diagonal gives ρxx and ρxy as half their sum and difference.

The bound, set before the first run: 0.1 in each term, with the two finest meshes extrapolated to zero.
"""

import numpy as np
from dual_ring_openems import arc, reflection

SIDE_MM, RADIUS_MM, WIDTH_MM, GAP_DEG = 8.0, 3.5, 1.0, 30

for step_mm in (0.25, 0.125, 0.0625):
    quarter = arc(RADIUS_MM + WIDTH_MM / 2, WIDTH_MM, GAP_DEG / 2, 135)
    through_gaps, across = (reflection([q, SIDE_MM - q], SIDE_MM, step_mm) for q in (quarter, quarter[::-1]))
    print(f"\nring, step {step_mm:g} mm: {np.round([through_gaps, across], 4).tolist()}", flush=True)
