"""One sweep, written as each tool writes it, gives one model."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raviz.formats.sweeps import (
    ROLES,
    SweepOptions,
    describe_sweep,
    read_sweep,
    suggested_mapping,
    sweep_table,
)
from raviz.support.errors import InputError, RavizWarning

SIZES = np.arange(2, 6.01, 0.5)
FREQUENCIES = [9.0, 10.0, 11.0]
RUNS = [(f, size) for size in SIZES for f in FREQUENCIES]
S11 = "S(FloquetPort1:1,FloquetPort1:1)"


def rho(f, size):
    return (1 - 0.02 * size) * np.exp(1j * np.radians(400 - 75 * size - 12 * f))


def deg(f, size):
    return np.degrees(np.angle(rho(f, size)))


def db(f, size):
    return 20 * np.log10(abs(rho(f, size)))


def hfss_long():
    header = f'"f0 [GHz]","$L [um]","Freq [MHz]","dB({S11}) []","cang_rad({S11}) [rad]",'
    header += '"mag(S(FloquetPort2:1,FloquetPort1:1)) []"\n'
    rows = [f"10,{s * 1e3},{f * 1e3},{db(f, s)},{np.radians(deg(f, s)) - 4 * np.pi},0\n" for f, s in RUNS]
    return [(header + "".join(rows[::-1]), "long.csv")]


def hfss_wide():
    titles = [f"\"{part}({S11}) [] - h='1mm' L='{s:g}mm'\"" for part in ("re", "im") for s in SIZES]
    rows = [[f, *rho(f, SIZES).real, *rho(f, SIZES).imag] for f in FREQUENCIES]
    return [("\n".join(",".join(map(str, row)) for row in [['"Freq [GHz]"', *titles], *rows]), "wide.csv")]


def wide_by_frequency():
    titles = [f"{part} at {f:g} GHz" for part in ("Amplitude", "Phase (deg)") for f in FREQUENCIES]
    rows = [
        [f"{s}mm", *(abs(rho(f, s)) for f in FREQUENCIES), *(deg(f, s) for f in FREQUENCIES)] for s in SIZES
    ]
    return [("\n".join("\t".join(map(str, row)) for row in [["L", *titles], *rows]), "wide.tsv")]


def cst_blocks():
    def text(label, value):
        return "".join(
            f'#Parameters = {{h=1; L={s:g}; phase=0; phi=0; theta=0}}\n#"Frequency / GHz"\t'
            f'"SZmax(1),Zmax(1) ({run}) [{label}]"\n#{"-" * 30}\n'
            + "".join(f"{f}\t{value(f, s)}\n" for f in FREQUENCIES)
            for run, s in enumerate([*SIZES, SIZES[2]], 1)
        )

    return [(text("Magnitude", db), "mag.txt"), (text("Phase in Degrees", deg), "phase.txt")]


def cst_blocks_through_a_spreadsheet():
    def saved(text):
        rows = csv.reader(text.splitlines(), delimiter="\t")
        stream = io.StringIO()
        cells = ([c if c[0] == "#" else c.replace(".", ",") for c in row] for row in rows)
        csv.writer(stream, delimiter=";").writerows([*row, ""][:2] for row in cells)
        return stream.getvalue()

    return [(saved(text), name) for text, name in cst_blocks()]


def cst_plot():
    text = "".join(
        f"    Frequency / GHz        SZmax(1),Zmax(1) (L={s:g})/{label}\n{'-' * 60}\n"
        + "".join(f"      {f}        {value(f, s)}\n" for f in FREQUENCIES)
        + "\n"
        for label, value in (("abs,dB", db), ("arg,degrees", deg))
        for s in SIZES
    )
    return [(text, "plot.txt")]


def hfss_touchstone():
    return [
        (
            f"! Touchstone file from project a\n! Variables:\n! f0 = 10GHz\n! L = {s * 1e3:g}um\n! w = 2*h\n"
            "!Data is not renormalized\n# GHZ S MA\n! Port[1] = FloquetPort1:1\n"
            + "".join(
                f"{f} {abs(rho(f, s))} {deg(f, s)}\n! Gamma ! 0 209\n! Port Impedance376.7 0\n"
                for f in FREQUENCIES
            ),
            f"run{s}.S1P",
        )
        for s in SIZES
    ]


def cst_touchstone():
    ports = [("Zmin", 1), ("Zmax", 1)]
    names = "".join(
        f'! Touchstone port {n} = CST MWS port {n} ("{p}") mode {m}\n' for n, (p, m) in enumerate(ports, 1)
    )
    return [
        (
            f"! Parameters = {{h=1; L={s:g}}}\n{names}# MHz S RI R 0\n"
            + "".join(f"{f * 1e3} -1 0 0 0 0 0 {rho(f, s).real} {rho(f, s).imag}\n" for f in FREQUENCIES),
            "run.s2p",
        )
        for s in SIZES
    ]


def touchstone_2():
    head = "[Version] 2.0\n# GHz S DB R 1\n[Number of Ports] 1\n[Number of Frequencies] 3\n[Network Data]\n"
    return [
        (head + "".join(f"{f} {db(f, s)} {deg(f, s)}\n" for f in FREQUENCIES) + "[End]\n", "a.ts")
        for s in SIZES
    ]


def tep():
    def text(size):
        lines = [
            "[Title] Electrical Properties of Periodic Unit Cell",
            "[Frequencies] 3",
            "[ParameterSweeps] 0",
        ]
        lines.append("[IncidenceAngles] 0 0 1 0 0 1 [deg]")
        for number, f in enumerate(FREQUENCIES, 1):
            pair = f"{rho(f, size).real} {rho(f, size).imag}"
            row = f"{pair} 0 0 0 0 {pair}" + " 0" * 8
            lines += [f"[Frequency] {number} {f * 1e3} [MHz]", f"[SFront] {row}", f"[SRear] {row}"]
        return "\n".join(lines)

    return [(text(size), "cell.tep") for size in SIZES]


def xlsx():
    stream = io.BytesIO()
    rows = [(f, s / 25.4, abs(rho(f, s)), deg(f, s) % 360) for f, s in RUNS]
    pd.DataFrame(rows, columns=["f (GHz)", "L (in)", "S11 mag", "ReflPhase"]).to_excel(stream, index=False)
    return [(stream.getvalue(), "sweep.xlsx")]


EACH_FILE = {"per_file": {"l_mm": SIZES.tolist()}}
FORMS = {
    hfss_long: {},
    hfss_wide: {},
    wide_by_frequency: {},
    cst_blocks: {"size_unit": "mm"},
    cst_blocks_through_a_spreadsheet: {"size_unit": "mm"},
    cst_plot: {"size_unit": "mm"},
    hfss_touchstone: {},
    cst_touchstone: {"size_unit": "mm", "port": "Zmax"},
    touchstone_2: EACH_FILE,
    tep: EACH_FILE,
    xlsx: {},
}


def files(form):
    return [(data.encode() if isinstance(data, str) else data, name) for data, name in form()]


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_cell_between_its_sizes_and_frequencies(form):
    table = sweep_table(files(form), SweepOptions(**FORMS[form]), [10.0, 10.4])
    sizes = np.linspace(2, 6, 37)
    assert table.size_names == ("l_mm",)
    for f in (10.0, 10.4):
        assert table.reflection(f, 25, 40, sizes) == pytest.approx(
            rho(f, sizes)[:, None, None] * np.eye(2), abs=1e-4
        )


@pytest.mark.parametrize("form", FORMS)
def test_every_format_is_described_in_plain_json(form):
    sweep = read_sweep(*files(form)[0])
    report = describe_sweep(sweep)
    assert json.loads(json.dumps(report, allow_nan=False)) == report
    assert report["kind"] == "cell-table"
    assert set(suggested_mapping(sweep).values()) <= set(ROLES)


def test_several_ports_are_a_question():
    with pytest.raises(InputError, match=r"ports 'zmin', 'zmax'. Which faces the feed"):
        sweep_table(files(cst_touchstone), SweepOptions(size_unit="mm"), [10])


def test_renormalised_touchstone_data_is_doubted():
    changed = [(data.replace(b"R 0", b"R 50"), name) for data, name in files(cst_touchstone)]
    with pytest.warns(RavizWarning, match="50 Ω"):
        sweep_table(changed, SweepOptions(**FORMS[cst_touchstone]), [10])


def test_a_two_port_file_lists_s21_before_s12():
    columns = read_sweep(b"# GHz S RI\n10 0.11 0 0.21 0 0.12 0 0.22 0\n", "a.s2p").columns
    assert (columns["re(S(2,1))"][0], columns["re(S(1,2))"][0]) == (0.21, 0.12)


@pytest.mark.parametrize("form", [hfss_touchstone, cst_touchstone, touchstone_2, tep, cst_blocks])
def test_a_file_that_lacks_its_last_number_is_refused(form):
    data, name = files(form)[0]
    data = data[: data.rfind(b"\n! Gamma")] if form is hfss_touchstone else data.removesuffix(b"[End]\n")
    with pytest.raises(InputError, match=name):
        read_sweep(data.rsplit(maxsplit=1)[0], name)


@pytest.mark.filterwarnings("ignore::raviz.support.errors.RavizWarning")
@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=40)
@given(
    where=st.floats(0, 1),
    noise=st.binary(max_size=3) | st.sampled_from([b"\n", b'"', b"e99", b"e999", b",", b"nan", b"-", b"#"]),
    cut=st.booleans(),
)
def test_a_damaged_file_gives_a_finite_table_or_our_error(form, where, noise, cut):
    (data, name), *others = files(form)
    at = int(where * len(data))
    damaged = data[:at] + (b"" if cut else noise + data[at + 1 :])
    try:
        json.dumps(describe_sweep(read_sweep(damaged, name)), allow_nan=False)
        table = sweep_table([(damaged, name), *others], SweepOptions(**FORMS[form]), [10.0])
    except InputError as error:
        assert name in str(error)
    else:
        assert np.abs(table.values).max() < 3
