"""Remake tests/reference/patch-array-openems.csv. It shares no code with raviz.

    apt-get install python3-openems
    /usr/bin/python3 tests/reference/patch_array_openems.py tests/reference/patch-array-openems.csv

A board of 10 × 6 patches, with its real rim, turns a plane wave from the normal to θ = 25° at 10 GHz. E is along x.

The bounds, set before the first run: the beam within 0.5 dB and 1.5°, and out to θ = ±60° in the plane of the
beam, the field's magnitude within −20 dB of its peak.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS

LENGTHS_MM, WIDTH_MM, ROWS, PERIOD_MM = (7.1, 8.1, 3.0, 5.7, 6.3, 6.7, 7.1, 8.3, 3.0, 5.8), 8.0, 6, 12.0
THICKNESS_MM, EPS_R, TAN_DELTA = 1.524, 3.66, 0.004
FREQUENCY_HZ, BAND_HZ, DURATION_S = 10e9, 4e9, 3e-9
AIR_MM, COARSE_MM = 12.0, 1.3
THETA_DEG = np.arange(-80, 80.1, 0.5)


def filled(fixed_mm, step_mm):
    """These lines, with even steps of at most `step_mm` between them."""
    fixed_mm = np.unique(np.round(fixed_mm, 6))
    counts = np.ceil(np.diff(fixed_mm) / step_mm - 1e-6).astype(int)
    return np.unique(np.concatenate(list(map(np.linspace, fixed_mm, fixed_mm[1:], counts + 1))).round(6))


def lines_mm(centres_mm, sides_mm, edge_mm):
    """Each edge of a patch lies a third of the way into a cell, which is where FDTD takes it to be."""
    half_mm = len(centres_mm) * PERIOD_MM / 2
    beyond_mm = np.array([-4, -1, 2, 5]) * edge_mm / 3
    edges_mm = [
        c + sign * (side / 2 + beyond_mm)
        for c, side in zip(centres_mm, sides_mm, strict=True)
        for sign in (-1, 1)
    ]
    board = filled([-half_mm - 1, -half_mm, *np.ravel(edges_mm), half_mm, half_mm + 1], 2.2 * edge_mm)
    outside = half_mm + 1 + COARSE_MM * np.arange(1, AIR_MM / COARSE_MM + 9)
    return np.unique(np.round([*board, *outside, *-outside], 6))


def build_board(edge_mm):
    board = ContinuousStructure()
    xs, ys = ((np.arange(count) - (count - 1) / 2) * PERIOD_MM for count in (len(LENGTHS_MM), ROWS))
    grid = board.GetGrid()
    grid.SetDeltaUnit(1e-3)
    grid.SetLines("x", lines_mm(xs, LENGTHS_MM, edge_mm))
    grid.SetLines("y", lines_mm(ys, [WIDTH_MM] * ROWS, edge_mm))
    away = np.cumsum(np.minimum(edge_mm * 1.3 ** np.arange(22), COARSE_MM))
    grid.SetLines("z", np.unique([*filled([-THICKNESS_MM, 0], edge_mm), *away, *(-THICKNESS_MM - away)]))

    x_mm, y_mm = len(xs) * PERIOD_MM / 2, ROWS * PERIOD_MM / 2
    conductivity = 2 * np.pi * FREQUENCY_HZ * 8.8541878e-12 * EPS_R * TAN_DELTA
    board.AddMaterial("board", epsilon=EPS_R, kappa=conductivity).AddBox(
        [-x_mm, -y_mm, -THICKNESS_MM], [x_mm, y_mm, 0]
    )
    metal = board.AddMetal("copper")
    metal.AddBox([-x_mm, -y_mm, -THICKNESS_MM], [x_mm, y_mm, -THICKNESS_MM], priority=10)
    for x, length in zip(xs, LENGTHS_MM, strict=True):
        for y in ys:
            metal.AddBox(
                [x - length / 2, y - WIDTH_MM / 2, 0], [x + length / 2, y + WIDTH_MM / 2, 0], priority=10
            )

    wave = board.AddExcitation("wave", exc_type=10, exc_val=[1, 0, 0])
    wave.SetPropagationDir([0, 0, -1])
    wave.SetFrequency(FREQUENCY_HZ)
    wave.AddBox([-x_mm - 5, -y_mm - 5, -THICKNESS_MM - 5], [x_mm + 5, y_mm + 5, 5])
    return board


def rcs_m2(edge_mm):
    board = build_board(edge_mm)
    least_mm = [np.diff(board.GetGrid().GetLines(axis)).min() for axis in "xyz"]
    courant_step_s = 1 / (299.792458e9 * np.linalg.norm(np.reciprocal(least_mm)))
    solver = openEMS(NrTS=int(DURATION_S / courant_step_s), EndCriteria=1e-5)
    solver.SetGaussExcite(FREQUENCY_HZ, BAND_HZ)
    solver.SetBoundaryCond(["PML_8"] * 6)
    solver.SetCSX(board)
    box = solver.CreateNF2FFBox(frequency=[FREQUENCY_HZ])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # openEMS would stay in it
        solver.Run(folder, numThreads=1)
        time_s, field = np.loadtxt(Path(folder, "et"), comments="%").T
        incident = 2 * (time_s[1] - time_s[0]) * np.sum(field * np.exp(-2j * np.pi * FREQUENCY_HZ * time_s))
        far = box.CalcNF2FF(folder, FREQUENCY_HZ, THETA_DEG, [0], radius=1)
    return 4 * np.pi * np.abs(far.E_theta[0][:, 0] / incident) ** 2


def main():
    parser = argparse.ArgumentParser(description="A small reflectarray's bistatic RCS by openEMS.")
    parser.add_argument("output", type=Path)
    parser.add_argument("--edge-mm", type=float, default=0.3, help="the mesh's step at the patches' edges")
    arguments = parser.parse_args()
    table = np.column_stack([THETA_DEG, 10 * np.log10(rcs_m2(arguments.edge_mm))])
    np.savetxt(arguments.output, table, "%.1f,%.3f", header="theta_deg,rcs_dbsm", comments="")


if __name__ == "__main__":
    main()
