"""Areas on the ground as GeoJSON and as KML."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from raviz.formats.text import printable

_DECIMALS = 6


class Area(NamedTuple):
    """`geometry` is in longitude and latitude, within ±180°. `color` is "#rrggbb"."""

    name: str
    folder: str
    geometry: BaseGeometry
    color: str
    properties: Mapping[str, object]


def _polygons(geometry: BaseGeometry) -> list[list[list[list[float]]]]:
    """Rings of points for each polygon: the outline anticlockwise, then the holes clockwise."""
    parts = shapely.get_parts(shapely.set_precision(geometry, 10.0**-_DECIMALS))
    return [
        [np.round(ring.coords, _DECIMALS).tolist() for ring in shapely.get_rings(orient(part))]
        for part in parts
        if not part.is_empty
    ]


def geojson_bytes(areas: Sequence[Area], title: str) -> bytes:
    features = [
        {
            "type": "Feature",
            "properties": {"name": area.name, **area.properties, "stroke": area.color, "fill-opacity": 0},
            "geometry": {"type": "MultiPolygon", "coordinates": _polygons(area.geometry)},
        }
        for area in areas
    ]
    text = json.dumps({"type": "FeatureCollection", "name": title, "features": features}, allow_nan=False)
    # Web maps paste GeoJSON into pages, where a name could end the script.
    return (text.replace("<", "\\u003c") + "\n").encode("ascii")


def kml_bytes(areas: Sequence[Area], title: str) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _named(root, "Document", title)
    folders = {name: _named(document, "Folder", name) for name in dict.fromkeys(a.folder for a in areas)}
    for area in areas:
        placemark = _named(folders[area.folder], "Placemark", area.name)
        style, color = SubElement(placemark, "Style"), area.color
        line = SubElement(style, "LineStyle")
        SubElement(line, "color").text = f"ff{color[5:]}{color[3:5]}{color[1:3]}"
        SubElement(line, "width").text = "2"
        SubElement(SubElement(style, "PolyStyle"), "fill").text = "0"
        data = SubElement(placemark, "ExtendedData")
        for key, value in area.properties.items():
            SubElement(SubElement(data, "Data", name=key), "value").text = printable(str(value))
        geometry = SubElement(placemark, "MultiGeometry")
        for rings in _polygons(area.geometry):
            polygon = SubElement(geometry, "Polygon")
            SubElement(polygon, "tessellate").text = "1"
            for index, ring in enumerate(rings):
                boundary = SubElement(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
                points = " ".join(f"{lon:.{_DECIMALS}f},{lat:.{_DECIMALS}f}" for lon, lat in ring)
                SubElement(SubElement(boundary, "LinearRing"), "coordinates").text = points
    indent(root, " ")
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _named(parent: Element, tag: str, name: str) -> Element:
    element = SubElement(parent, tag)
    SubElement(element, "name").text = printable(name)
    return element
