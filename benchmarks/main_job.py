"""`raviz design europe --quick` from empty caches and with its table cached, and the time to start."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.harness import Row, best_seconds, command_code, in_fresh_python


def run() -> Iterator[Row]:
    for label, arguments in (
        ("import raviz", ["-c", "import raviz"]),
        ("raviz --help", ["-m", "raviz", "--help"]),
    ):
        start_s = best_seconds(
            lambda a=arguments: subprocess.run([sys.executable, *a], capture_output=True, check=True)
        )
        yield Row(label, start_s, "s", at_most=0.5)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        caches = {
            variable: str(folder / variable)
            for variable in ("RAVIZ_CACHE_DIR", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")
        }
        code = command_code("design", "europe", "--quick", "-f", "-o", name)
        for label, budget_s in (("from empty caches, compiling included", 60), ("with the table cached", 30)):
            shutil.rmtree(folder / "RAVIZ_CACHE_DIR" / "analyses", ignore_errors=True)
            elapsed_s, peak_mb, _ = in_fresh_python(code, {**os.environ, **caches})
            yield Row(f"raviz design europe --quick, {label}", elapsed_s, "s", at_most=budget_s)
            yield Row("  peak memory", peak_mb, "MB", at_most=1000)
        final = pd.read_csv(folder / "merit.csv").query("stage == 'final' and model == 'mom'")
    for column, unit, goal in (("cp_min_dbi", "dBi", 30), ("xpd_min_db", "dB", 45), ("xpi_db", "dB", 45)):
        yield Row(f"  {column} by MoM, the worse polarisation", final[column].min(), unit, at_least=goal)
