"""Remake the openEMS values in tests/cells/test_rings.py. It shares no code with raviz.

    apt-get install python3-openems
    /usr/bin/python3 tests/reference/dual_ring_openems.py --steps-mm 0.25 0.125 --radii-mm 2 3 | grep ^ring

At normal incidence with E along x, a quarter cell between electric and magnetic walls is the whole array.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS

HALF_PERIOD_MM, FOAM_MM, BOARD_MM, EPS_R, WIDTH_MM = 6.5, 3.0, 1.0, 2.65, 0.5
FREQUENCY_HZ, BAND_HZ, DURATION_S = 13.5e9, 5e9, 1.5e-9
LIGHT_SPEED_MM_PER_S = 299.792458e9
PROBES_MM, SOURCE_MM, TOP_MM = (8.0, 12.0), 14.0, 17.0


def heights_mm(step_mm):
    """Lines from the ground to the top. They are finest at the rings, at 0, and all scale with the step."""
    bands = [(-FOAM_MM - BOARD_MM, 4), (-2, 2), (-BOARD_MM, 1), (0.5, 2), (2, 4), (TOP_MM, None)]
    lines = [
        np.arange(bands[i][0], bands[i + 1][0] - 1e-9, bands[i][1] * step_mm) for i in range(len(bands) - 1)
    ]
    return np.concatenate([*lines, [TOP_MM]])


def arc(outer_mm, width_mm, start_deg=-45, stop_deg=135):
    angle = np.radians(np.linspace(start_deg, stop_deg, 361))
    unit = np.array([np.cos(angle), np.sin(angle)])
    return np.hstack([outer_mm * unit, (outer_mm - width_mm) * unit[:, ::-1]])


def build_cell(outlines, side_mm, step_mm):
    cell = ContinuousStructure()
    grid = cell.GetGrid()
    grid.SetDeltaUnit(1e-3)
    count = round(side_mm / step_mm)
    grid.SetLines("x", np.arange(count + 1) * step_mm)
    grid.SetLines("y", (np.arange(count + 2) - 0.5) * step_mm)  # a magnetic wall lies half a step inside
    grid.SetLines("z", heights_mm(step_mm))

    low, high = -step_mm, side_mm + step_mm
    cell.AddMaterial("board", epsilon=EPS_R).AddBox([low, low, -BOARD_MM], [high, high, 0])
    metal = cell.AddMetal("rings")
    for outline in outlines:
        metal.AddPolygon(outline, "z", 0, priority=10)

    cell.AddExcitation("wave", 0, [1, 0, 0]).AddBox([low, low, SOURCE_MM], [high, high, SOURCE_MM])
    # Voltages across the cell, a quarter period from the wall, are blind to the first evanescent harmonics.
    for plane, z_mm in enumerate(PROBES_MM):
        for side in (0, 1):
            y_mm = side_mm / 2 + (side - 0.5) * step_mm
            cell.AddProbe(f"v{plane}{side}", 0).AddBox([0, y_mm, z_mm], [side_mm, y_mm, z_mm])
    return cell


def phasor(path):
    time_s, voltage = np.loadtxt(path, comments="%").T
    return np.sum(voltage * np.exp(-2j * np.pi * FREQUENCY_HZ * time_s))


def reflection(outlines, side_mm, step_mm):
    courant_step_s = step_mm / LIGHT_SPEED_MM_PER_S / np.sqrt(3)
    solver = openEMS(NrTS=int(DURATION_S / courant_step_s), EndCriteria=1e-6)
    solver.SetGaussExcite(FREQUENCY_HZ, BAND_HZ)
    solver.SetBoundaryCond(["PEC", "PEC", "PMC", "PMC", "PEC", "MUR"])
    solver.SetCSX(build_cell(outlines, side_mm, step_mm))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # openEMS would stay in it
        solver.Run(folder, numThreads=1)
        voltages = [sum(phasor(Path(folder, f"v{plane}{side}")) for side in (0, 1)) for plane in (0, 1)]
    phase = 2 * np.pi * FREQUENCY_HZ / LIGHT_SPEED_MM_PER_S * np.array(PROBES_MM)
    incident, reflected = np.linalg.solve(np.exp(1j * np.outer(phase, [1, -1])), voltages)
    return reflected / incident


def main():
    parser = argparse.ArgumentParser(description="The dual ring's reflection by openEMS.")
    parser.add_argument("--steps-mm", type=float, nargs="+", default=[0.25, 0.125, 0.0625])
    parser.add_argument("--radii-mm", type=float, nargs="+", default=[2, 3, 3.5, 4, 5])
    parser.add_argument("--centre-lines", action="store_true", help="radii of centre lines, not outer edges")
    arguments = parser.parse_args()
    beyond_mm = WIDTH_MM / 2 if arguments.centre_lines else 0
    for step_mm in arguments.steps_mm:
        for radius_mm in arguments.radii_mm:
            rings = [arc(share * radius_mm + beyond_mm, WIDTH_MM) for share in (1, 0.5)]
            value = reflection(rings, HALF_PERIOD_MM, step_mm)
            phase_deg = np.angle(value, deg=True)
            print(
                f"\nring {radius_mm:g} mm, step {step_mm:g} mm: {abs(value):.4f} at {phase_deg:.2f}°",
                flush=True,
            )


if __name__ == "__main__":
    main()
