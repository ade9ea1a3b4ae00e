"""Time and memory of every step of a quick contoured design, at 4,668 elements and at ten times that."""

import json
import os
import tempfile
import time
from collections.abc import Iterator

import raviz
from benchmarks.harness import Row, in_fresh_python


def contoured_design(elements: tuple[int, int]) -> raviz.Design:
    """The `multibeam` antenna at any size, with the cell and the coverage of `europe`, scaled to 19.7 GHz."""
    scale, europe = elements[0] / 247, raviz.load_design("europe").document
    layers = [{**layer, "thickness_mm": 0.6 * layer["thickness_mm"]} for layer in europe["cell"]["layers"]]
    return raviz.load_design("multibeam").edited(
        {
            "aperture.elements": elements,
            "feed.position_mm": [-661 * scale, 0, 2726 * scale],
            "cell": {
                **europe["cell"],
                "width_mm": 0.3,
                "spacing_mm": 1.6,
                "range_mm": [2.4, 6.2],
                "layers": layers,
            },
            "satellite": {**europe["satellite"], "beam_theta_deg": 13.0},
            "zone": [
                {**europe["zone"][0], "min_gain_dbi": 28 + 3 * scale, "min_xpd_db": 42, "min_xpi_db": 42}
            ],
            "synthesis": None,
        }
    )


def measure(elements: tuple[int, int]) -> None:
    """Print each step's seconds and the most resident memory at any of its reports, as JSON."""
    import psutil

    steps: dict[str, list[float]] = {}
    process, last = psutil.Process(), time.perf_counter()

    def book(step: str) -> None:
        nonlocal last
        spent, held = steps.get(step, (0, 0))
        steps[step] = [spent + time.perf_counter() - last, max(held, process.memory_info().rss / 2**20)]
        last = time.perf_counter()

    def on_progress(progress: raviz.Progress) -> None:
        # What comes before a step's first report lies between the steps.
        book(progress.step if progress.done else "Layout design, resonance checks and figures of merit")

    design = contoured_design(elements)
    book("Loading")
    result = raviz.run_design(design, quick=True, on_progress=on_progress)
    book("Layout design, resonance checks and figures of merit")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("layout.csv", "report.html", "project.raviz"):
            raviz.export(result, f"{folder}/{name}")
    book("Writing the layout, the report and the project")
    figures = result.final_merit[["cp_min_dbi", "xpi_db", "margin_db"]].min().tolist()
    print(json.dumps([len(design.antenna.positions_mm), steps, figures]))


def run() -> Iterator[Row]:
    for elements in ((78, 76), (247, 241)):
        with tempfile.TemporaryDirectory() as empty:
            code = f"from benchmarks.scaling import measure; measure({elements})"
            total_s, peak_mb, printed = in_fresh_python(code, {**os.environ, "RAVIZ_CACHE_DIR": empty})
        count, steps, (cp_min_dbi, xpi_db, margin_db) = json.loads(printed)
        for step, (spent_s, held_mb) in steps.items():
            yield Row(f"{count:,}: {step} ({held_mb:.0f} MB)", spent_s, "s")
        yield Row(f"{count:,}: all", total_s, "s")
        yield Row(f"{count:,}: peak memory", peak_mb, "MB", at_most=4000)
        yield Row(
            f"{count:,}: margin by MoM ({cp_min_dbi:.2f} dBi, XPI {xpi_db:.1f} dB)",
            margin_db,
            "dB",
            at_least=0,
        )
