"""Files that are not what a reader wants: what each is, and the way to something that raviz reads."""

import re
from pathlib import PurePath

from raviz.support.errors import InputError

_BOARD = "Give the layout as a table with x_mm, y_mm and a column for each size"
_GIS = "Convert the file to GeoJSON, with QGIS or ogr2ogr"
_TABLE = "Save the table as CSV or xlsx"

# What the file is: its endings, a mark in its first bytes, and the cure.
_FOREIGN = {
    "a spherical wave expansion": (
        ".sph .swe",
        b"",
        "Have GRASP or FEKO evaluate its far field, and export that as .cut or .ffe",
    ),
    "a MATLAB file": (".mat .fig", rb"\AMATLAB \d", "In MATLAB, write the columns as CSV with writetable"),
    "a NumPy file": (".npy .npz", rb"\A\x93NUMPY|\APK(?s:.{28})[\w ]+\.npy", _TABLE),
    "a Parquet table": (".parquet", rb"\APAR1\x15", _TABLE),
    "an OpenDocument spreadsheet": (".ods", rb"\APK(?s:.*)opendocument\.spreadsheet", _TABLE),
    "TopoJSON": (".topojson", rb'"type"\s*:\s*"Topology"|"arcs"\s*:\s*\[', _GIS),
    "a GIS file": (".gpkg .gml .gpx .fgb .mif", rb'\ASQLite format|<gpx\b|"esriGeometry', _GIS),
    "a part of a shapefile": (".dbf .shx .prj", b"", "Give the .shp, or a zip of all the parts"),
    "Gerber artwork": (
        ".gbr .ger .gtl .gbl .gko .g2 .g2l .gbrjob",
        rb"%FS[LT][AI]X\d|\APK(?s:.{28})[\w./-]+\.(?i:gbr|gtl|gbl|gko|g\d+l?)(?![a-z])",
        _BOARD,
    ),
    "a drill file": (".drl .xln", rb"(?m)^M48\s*$", _BOARD),
    "a pick-and-place list": (
        ".pos .mnt",
        rb"(?im)^\W*(designator|ref|refdes)\b.{0,200}?\b((mid|pos|center|centre)\W?x|footprint|package)\b",
        f"It places parts, and holds no sizes. {_BOARD}",
    ),
    "a CAD drawing": (
        ".dxf .dwg .gds .step .stp .stl .sat",
        rb"\A\s*0\s+SECTION\s|\AISO-10303|\A\0\x06\0\x02",
        _BOARD,
    ),
    "a solver's project": (
        ".aedt .aedtz .hfss .cst .cfx .fek .mph .tor",
        rb"\A\$begin 'Ansoft",
        "Open it in that solver, and export the far field or the sweep",
    ),
    "a picture or a document": (
        ".png .jpg .jpeg .gif .tif .tiff .svg .pdf .docx .pptx",
        rb"\A(\x89PNG|\xff\xd8\xff|%PDF-)",
        "Export the numbers behind it as CSV",
    ),
    "a packed file": (".gz .7z .rar .tar .bz2 .xz", rb"\A(\x1f\x8b|7z\xbc\xaf|Rar!\x1a)", "Unpack it"),
}
_OWN_ENDINGS = {
    "feed pattern": r"cut|grd|ff[dse]",
    "coverage": r"geojsonl?|km[lz]|gxt|shp",
    "sweep": r"s\d+p|tep",
}


def refuse_foreign(data: bytes, name: str, wanted: str = "") -> None:
    """Refuse a format that raviz does not read, and one that it reads as something other than `wanted`."""
    ending = PurePath(name).suffix.lower()
    head = data[:8000]
    for what, (endings, mark, cure) in _FOREIGN.items():
        # Without its zeros, UTF-16 shows the same marks.
        if ending in endings.split() or (mark and any(re.search(mark, h) for h in (head, _narrow(head)))):
            raise InputError(f"{name}: this is {what}, which raviz does not read. {cure}.")
    for kind, endings in _OWN_ENDINGS.items():
        if wanted not in ("", kind) and re.fullmatch(endings, ending[1:]):
            raise InputError(f"{name}: by its ending this is a {kind}. Give a {wanted} here.")


def _narrow(head: bytes) -> bytes:
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
