import os
import subprocess
import sys

import numpy as np
import pytest

from raviz import RavizWarning, angle_grid, build_table, load_design
from raviz.support import cache

BUILD = """
import sys, numpy, raviz
cell = raviz.load_design("pencil").cell
raviz.MoM(cell).reflection(28, 0, 0, [2, 2])
print("ready", flush=True)
input()
numpy.save(sys.argv[1], raviz.build_table(cell, 28, raviz.angle_grid([5, 10, 15, 20], [0, 30, 60]), 12).values)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RAVIZ_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def built():
    """The table's values, and how many of its twelve parts had to be solved."""
    reports, angles = [], angle_grid([5, 10, 15, 20], [0, 30, 60])
    table = build_table(load_design("pencil").cell, 28, angles, 12, on_progress=reports.append)
    return table.values, max((report.total for report in reports), default=0)


def doubled(tasks, version=1):
    """The results in order, and the arguments that were worked on."""
    calls = []

    def double(value):
        calls.append(value)
        return {"y": 2 * np.asarray(value)}

    results = dict(cache.cached_tasks("shelf", version, double, [(task,) for task in tasks], "Test"))
    return [results[index]["y"].tolist() for index in range(len(tasks))], calls


def test_only_new_arguments_or_a_new_version_are_worked_on():
    doubled([1, 2])
    assert doubled([2, 3, 1]) == ([4, 6, 2], [3])
    assert doubled([1], version=2) == ([2], [1])


def test_arrays_that_print_alike_or_share_their_bytes_are_told_apart():
    zeros = np.zeros(2000)
    arrays = [zeros, np.where(np.arange(2000) == 1000, 1e-12, 0), zeros.reshape(2, -1), zeros.astype(int)]
    assert [len(doubled([array])[1]) for array in (*arrays, zeros.copy())] == [1, 1, 1, 1, 0]


def test_truncated_empty_and_altered_files_are_rebuilt_and_no_others(folder):
    values, _ = built()
    truncated, empty, altered = sorted(folder.glob("tables/*.npz"))[:3]
    data = altered.read_bytes()
    truncated.write_bytes(truncated.read_bytes()[: len(data) // 2])
    empty.write_bytes(b"")
    altered.write_bytes(data[:800] + bytes([data[800] ^ 1]) + data[801:])
    for expected in (3, 0):
        again, solved = built()
        assert solved == expected
        np.testing.assert_array_equal(again, values)


def test_two_processes_that_build_one_table_at_once_leave_it_whole(folder, tmp_path, monkeypatch):
    outputs = [tmp_path / "first.npy", tmp_path / "second.npy"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    first, second = (
        subprocess.Popen([sys.executable, "-W", "error", "-c", BUILD, out], **pipes) for out in outputs
    )
    with first, second:
        assert first.stdout.readline() == second.stdout.readline() == "ready\n"
        for process in (first, second):
            print(file=process.stdin, flush=True)
    assert first.returncode == second.returncode == 0
    assert [path.suffix for path in (folder / "tables").iterdir()] == [".npz"] * 12
    cached, solved = built()
    assert solved == 0
    monkeypatch.setenv("RAVIZ_CACHE_DIR", str(tmp_path / "alone"))
    alone, _ = built()
    for values in (cached, *map(np.load, outputs)):
        np.testing.assert_allclose(values, alone, atol=1e-10)


def test_a_cache_that_cannot_be_written_costs_one_warning_and_no_result(folder):
    folder.write_text("a file in the folder's place")
    with pytest.warns(RavizWarning, match="RAVIZ_CACHE_DIR") as caught:
        assert doubled([1, 2, 3])[0] == [2, 4, 6]
    assert len(caught) == 1


def test_a_full_shelf_drops_what_was_used_longest_ago(folder, monkeypatch):
    doubled([1, 2])
    for path in folder.glob("shelf/*"):
        os.utime(path, (0, 0))
    monkeypatch.setattr(cache, "BYTES_PER_SHELF", 2 * path.stat().st_size)
    doubled([1, 3])
    assert doubled([1, 2, 3])[1] == [2]
