"""The rows of a density study, drawn as Figure 9 of the journal paper."""

import io

import pandas as pd

from raviz.models.table import SCHEMES

_SWEEPS = {"points": ("samples_per_angle", "Samples per angle"), "angles": ("angles", "Stored angles")}


def density_png(rows: pd.DataFrame) -> bytes:
    """Co- and cross-polar error side by side, a curve per scheme, and a row of plots per sweep."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullLocator

    sweeps = rows.groupby("sweep", sort=False)
    figure = Figure((9, 3.5 * len(sweeps)), dpi=120, layout="constrained")
    for pair, (sweep, part) in zip(figure.subplots(len(sweeps), 2, squeeze=False), sweeps, strict=True):
        column, label = _SWEEPS[sweep]
        for axes, field in zip(pair, ("co", "cross"), strict=True):
            for scheme, curve in part.groupby("scheme"):
                colour = f"C{[*SCHEMES, 'svr'].index(scheme)}"
                line = "o--" if scheme == "paper-8" else "o-"
                axes.loglog(curve[column], curve[f"{field}_error_percent"], line, color=colour, label=scheme)
            axes.set(xlabel=label, ylabel=f"{field.title()}-polar error against the MoM, %")
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
            axes.xaxis.set_major_formatter("{x:g}")
            axes.grid(alpha=0.3, which="both")
        pair[0].legend()
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()
