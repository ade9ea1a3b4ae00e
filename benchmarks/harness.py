"""What the benchmarks share: a row of results, and fair ways to time and weigh a call."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measured figure, with its goal if it has one."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        line = f"{self.what:<78} {self.value:>10.4g} {self.unit:<4}"
        if self.at_least is not None:
            return f"{line} goal ≥ {self.at_least:g}: {'met' if self.value >= self.at_least else 'MISSED'}"
        if self.at_most is not None:
            return f"{line} goal ≤ {self.at_most:g}: {'met' if self.value <= self.at_most else 'MISSED'}"
        return line


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def best_seconds(call: Callable[[], object], repeats: int = 5) -> float:
    """The quickest of several calls after a first one, which other load disturbs least."""
    call()
    return min(seconds(call) for _ in range(repeats))


def in_fresh_python(code: str, env: dict[str, str] | None = None) -> tuple[float, float, str]:
    """Seconds, peak resident megabytes and the output of `code` in a new interpreter. Linux only."""
    peak = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{peak}"], env=env, stdout=subprocess.PIPE, text=True, check=True
    )
    output, _, kilobytes = done.stdout.rstrip().rpartition("\n")
    return time.perf_counter() - start, int(kilobytes) / 1024, output


def command_code(*words: str) -> str:
    """Python that runs a raviz command, and returns."""
    return f"from raviz.cli import app; app({list(words)}, standalone_mode=False)"
