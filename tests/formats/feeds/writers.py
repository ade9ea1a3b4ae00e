"""Files in each feed format, written from the formats' definitions without any of the readers' code.

A field is a function of unit vectors (..., 3) that gives Cartesian vectors (..., 3) whose square is gain.
"""

from functools import partial

import numpy as np

from raviz.antenna.feed import CosinePattern

FREQUENCY_GHZ = 12.0
WAVENUMBER = 2 * np.pi * FREQUENCY_GHZ / 299.792458
COSINE = CosinePattern(9.0, 13.0)
THETA, PHI = np.arange(0, 181, 4.0), np.arange(0, 361, 15.0)
SIGNED = np.arange(-180, 181, 4.0)


def sin(angle_deg):
    return np.sin(np.radians(angle_deg))


def cos(angle_deg):
    return np.cos(np.radians(angle_deg))


def vector(*parts):
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def spherical(theta, phi):
    return vector(sin(theta) * cos(phi), sin(theta) * sin(phi), cos(theta))


def angles(directions):
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))


def theta_phi_axes(theta, phi):
    theta_hat = vector(cos(theta) * cos(phi), cos(theta) * sin(phi), -sin(theta))
    return theta_hat, vector(-sin(phi), cos(phi), 0 * theta)


def horn(pattern=COSINE, weights=(1, 0), centre_mm=(0, 0, 0), squint=(0, 0), scale=1.0):
    """A cos^q feed with `weights` of X and Y. An offset centre and a squint make it lopsided."""

    def field(directions):
        theta, phi = angles(directions)
        parts = np.tensordot(weights, pattern.field(FREQUENCY_GHZ, np.radians(theta), np.radians(phi)), 1)
        factor = np.exp(1j * WAVENUMBER * (directions @ centre_mm)) * (1 + directions[..., :2] @ squint)
        axes = theta_phi_axes(theta, phi)
        return sum((scale * factor * part)[..., None] * axis for part, axis in zip(parts, axes, strict=True))

    return field


def components(field, theta, phi, basis="spherical"):
    theta, phi = np.broadcast_arrays(theta, phi)
    e_theta, e_phi = ((field(spherical(theta, phi)) * axis).sum(-1) for axis in theta_phi_axes(theta, phi))
    x, y = e_theta * cos(phi) - e_phi * sin(phi), e_theta * sin(phi) + e_phi * cos(phi)
    return {
        "spherical": (e_theta, e_phi),
        "linear": (x, y),
        "circular": ((x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5),
        "spherical circular": ((e_theta + 1j * e_phi) / 2**0.5, (e_theta - 1j * e_phi) / 2**0.5),
    }[basis]


def rows(*columns, separator=" "):
    table = vector(*columns).reshape(-1, len(columns))
    return "".join(separator.join(f"{number:.8e}" for number in row) + "\n" for row in table)


def parts(pair, factor=1.0):
    return [factor * part for value in pair for part in (value.real, value.imag)]


def db(value):
    return 20 * np.log10(np.maximum(np.abs(value), 1e-50))


BASES = {1: "spherical", 2: "circular", 3: "linear"}


def cut(field, theta=THETA, phi=PHI[:-1], icomp=3, icut=1, title="Field data"):
    running, constants = (theta, phi) if icut == 1 else (phi, theta)
    text = ""
    for constant in constants:
        pair = components(field, *((running, constant) if icut == 1 else (constant, running)), BASES[icomp])
        text += (
            f"{title}\n{running[0]} {running[1] - running[0]} {len(running)} {constant} {icomp} {icut} 2\n"
        )
        text += rows(*parts(pair))
    return text


GRIDS = {
    1: lambda u, v: vector(u, v, np.sqrt(np.maximum(1 - u * u - v * v, 0))),
    4: lambda az, el: vector(-sin(az) * cos(el), sin(el), cos(az) * cos(el)),
    5: lambda az, el: spherical(np.hypot(az, el), np.degrees(np.arctan2(el, -az))),
    6: lambda az, el: vector(-sin(az), cos(az) * sin(el), cos(az) * cos(el)),
    9: lambda az, el: vector(sin(az) * cos(el), sin(el), cos(az) * cos(el)),
    10: lambda az, el: vector(sin(az), cos(az) * sin(el), cos(az) * cos(el)),
}


def grd(field, igrid=7, x=PHI, y=THETA, icomp=3, header="FREQUENCIES [GHz]:\n 0.12E+02", sets=1, radius=None):
    """With a `radius`, rows are limited to that circle."""
    xs, ys = np.meshgrid(x, y)
    theta, phi = (ys, xs) if igrid == 7 else angles(GRIDS[igrid](xs, ys) + 0.0)
    values = np.array(parts(components(field, theta, phi, BASES[icomp])))
    text = f"{x[0]} {y[0]} {x[-1]} {y[-1]}\n{len(x)} {len(y)} {int(radius is not None)}\n"
    for row, height in enumerate(y):
        kept = np.flatnonzero(np.hypot(x, height) <= (radius or np.inf))
        text += f"{kept[0] + 1 if kept.size else 0} {kept.size}\n" if radius else ""
        text += rows(*values[:, row, kept])
    return f"Field data in grid\n{header}\n++++\n1\n{sets} {icomp} 2 {igrid}\n" + "0 0\n" * sets + text * sets


def ffd(*fields, theta=THETA, phi=PHI - 180, frequencies_ghz=(FREQUENCY_GHZ,)):
    text = f"{theta[0]} {theta[-1]} {len(theta)}\n{phi[0]} {phi[-1]} {len(phi)}\nFrequencies {len(fields)}\n"
    for field, frequency in zip(fields, frequencies_ghz, strict=True):
        text += f"Frequency {frequency * 1e9:e}\n" + rows(
            *parts(components(field, theta[:, None], phi), 60**0.5)
        )
    return text


def ffs(field, theta=THETA, phi=PHI, position_m="0 0 0"):
    return (
        "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n// #Frequencies\n1\n\n"
        f"// Position\n{position_m}\n// zAxis\n0 0 1\n// xAxis\n1 0 0\n\n0.4\n0.45\n0.5\n1.2e10\n\n"
        f"// >> Total #phi samples, total #theta samples\n{len(phi)} {len(theta)}\n\n"
    ) + rows(phi[:, None], theta, *parts(components(field, theta, phi[:, None]), 24**0.5))


CST_PAIRS = {
    "spherical": ("Theta", "Phi  "),
    "linear": ("Horiz", "Verti"),
    "circular": ("Right", "Left "),
    "spherical circular": ("Right", "Left "),
}


def cst_table(angle_titles, angle_values, names, pair, quantity="V   ", unit="V     "):
    def level(value):
        return db(value) if "dB" in unit else np.abs(value) * 30**0.5 if "V" in unit else np.abs(value) ** 2

    titles = "".join(f"{title:6}[deg.]  " for title in angle_titles) + f"Abs({quantity})[{unit}]   "
    titles += "".join(f"Abs({name})[{unit}]  Phase({name})[deg.]  " for name in names) + "Ax.Ratio[      ]"
    columns = [part for value in pair for part in (level(value), np.angle(value, deg=True) % 360)]
    return f"{titles}\n{'-' * 150}\n" + rows(*angle_values, level(np.hypot(*np.abs(pair))), *columns, 100.0)


def cst(field, basis="spherical", theta=THETA, phi=PHI[:-1], names=None, **quantity):
    names, pair = names or CST_PAIRS[basis], components(field, theta, phi[:, None], basis)
    order = slice(None, None, -1 if "circular" in basis else 1)
    return cst_table(("Theta", "Phi"), (theta, phi[:, None]), names[order], pair[order], **quantity)


def cst_ludwig_2(field, igrid, latitude=THETA - 90, longitude=SIGNED[:-1]):
    """Its unit vectors come from finite differences of the direction."""
    longitude = longitude[:, None]
    x, y = (longitude, latitude) if igrid == 9 else (latitude, longitude)
    # At a pole the direction stands still as the longitude turns, so that axis is taken from the equator.
    x0, y0 = (x, 0 * y) if igrid == 9 else (0 * x, y)
    places = ((x0, y0), (x, y)) if igrid == 9 else ((x, y), (x0, y0))
    axes = [
        (GRIDS[igrid](a + dx, b + dy) - GRIDS[igrid](a - dx, b - dy)) / np.radians(2e-3)
        for (a, b), (dx, dy) in zip(places, 1e-3 * np.eye(2), strict=True)
    ]
    pair = [(field(GRIDS[igrid](x, y)) * axis).sum(-1) for axis in axes]
    titles = ("Elev.", "Azim.", "Azimu", "Eleva") if igrid == 9 else ("Alpha", "Epsi.", "Alpha", "Epsil")
    return cst_table(titles[:2], (latitude, longitude), titles[2:], pair)


def ffe(field, theta=THETA, phi=PHI, keys="", kind="Gain"):
    pair = components(field, theta, phi[:, None])
    prime = "'" if keys else ""
    return (
        "##File Type: Far field\n##File Format: 4\n** A comment\n\n#Frequency: 1.2E+010\n"
        f"#Coordinate System: Spherical\n{keys}#No. of Theta{prime} Samples: {len(theta)}\n"
        f"#No. of Phi{prime} Samples: {len(phi)}\n#Result Type: {kind}\n#No. of Header Lines: 1\n"
        '#  "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"'
        '"Gain(Theta)" "Gain(Phi)" "Gain(Total)"\n'
    ) + rows(theta, phi[:, None], *parts(pair, 0.37), *map(db, pair), db(np.hypot(*np.abs(pair))))


def csv(field, theta=THETA, phi=PHI, titles="theta_deg,phi_deg,re_etheta,im_etheta,re_ephi,im_ephi"):
    columns = parts(components(field, theta[:, None], phi))
    return f"{titles}\n" + rows(theta[:, None], phi, *columns, separator=",")


def polar_csv(field, basis="linear", titles="co_dbi,co_phase_deg,cx_dbi,cx_phase_deg"):
    pair = components(field, THETA[:, None], PHI, basis)
    columns = [part for value in pair for part in (db(value), np.angle(value, deg=True))]
    return f"Freq [MHz],Phi [deg],Theta [deg],{titles}\n" + rows(
        12e3, PHI, THETA[:, None], *columns, separator=","
    )


WHOLE_SPHERE = {
    "linear.cut": cut,
    "spherical.cut": partial(cut, icomp=1, title=""),
    "circular.cut": partial(cut, icomp=2, title="1 2 3 4 5 6 7"),
    "signed.cut": partial(cut, icomp=1, theta=SIGNED, phi=PHI[:12]),
    "descending.cut": partial(cut, theta=THETA[::-1], phi=PHI[::-1] - 90),
    "no-axis.cut": partial(cut, theta=SIGNED[1:] - 2, phi=PHI[:13]),
    "unmirrored.cut": partial(cut, theta=SIGNED[1:] - 1, phi=PHI[:12]),
    "uneven.cut": partial(cut, phi=np.union1d(PHI[:-1], [5, 50, 200])),
    "conical.cut": partial(cut, icomp=1, icut=2, phi=PHI),
    "linear.grd": grd,
    "spherical.grd": partial(grd, icomp=1, y=THETA[::-1]),
    "az-el.grd": partial(grd, igrid=4, x=SIGNED, y=THETA - 90),
    "horn.ffd": ffd,
    "horn.ffs": ffs,
    "horn.ffe": ffe,
    "spherical.txt": cst,
    "signed.txt": partial(cst, theta=SIGNED[:-1], phi=PHI[:13] - 90),
    "theta-360.txt": partial(cst, basis="spherical circular", theta=SIGNED[:-1] + 180, phi=PHI[:13]),
    "circular.txt": partial(cst, basis="circular"),
    "dbi.txt": partial(cst, basis="linear", quantity="Dir.", unit="dBi   "),
    "linear-gain.txt": partial(cst, basis="linear", names=("Cross", "Copol"), quantity="Grlz", unit="      "),
    "az-el.txt": partial(cst_ludwig_2, igrid=9),
    "el-az.txt": partial(cst_ludwig_2, igrid=10),
    "az-el-360.txt": partial(cst_ludwig_2, igrid=9, latitude=SIGNED[:-1], longitude=THETA),
    "parts.csv": csv,
    "hfss.csv": partial(
        csv, titles="Theta [deg],Phi [deg],re(rETheta) [mV],im(rETheta) [mV],re(rEPhi) [mV],im(rEPhi) [mV]"
    ),
    "polar.csv": polar_csv,
    "circular.csv": partial(
        polar_csv, basis="circular", titles="dB(RHCP),ang_deg(RHCP),dB(LHCP),ang_deg(LHCP)"
    ),
}
AZIMUTH, ELEVATION = np.linspace(-64, 72, 35), np.linspace(66, -60, 43)
PART_OF_SPHERE = {
    "cone.cut": partial(cut, theta=THETA[:16]),
    "uv.grd": partial(grd, igrid=1, x=np.linspace(-1, 1, 41), y=np.linspace(-1, 1, 51), icomp=1),
    "limited.grd": partial(grd, igrid=1, x=np.linspace(-1, 1, 41), y=np.linspace(-1, 1, 51), radius=0.93),
    **{f"igrid-{igrid}.grd": partial(grd, igrid=igrid, x=AZIMUTH, y=ELEVATION) for igrid in (4, 5, 6, 9, 10)},
}
FEW = {"theta": THETA[::9], "phi": PHI[::6]}
SMALL = {
    "horn.cut": partial(cut, **FEW),
    "horn.grd": partial(grd, x=PHI[::6], y=THETA[::9]),
    "uv.grd": partial(grd, igrid=1, x=np.linspace(-0.5, 0.5, 5), y=np.linspace(-0.5, 0.5, 6), radius=0.6),
    "horn.ffd": partial(ffd, **FEW),
    "horn.ffs": partial(ffs, **FEW),
    "horn.ffe": partial(ffe, **FEW),
    "horn.txt": partial(cst, **FEW),
    "horn.csv": partial(csv, **FEW),
}
