"""Small designs, and acting on a dashboard as its page would."""

import json
from pathlib import Path

import ipywidgets as w

from raviz.project.design import Design, parse_design_file

CONTOURED = Path(__file__).with_name("contoured.toml")
SQUARE = [[0, 40], [0, 52], [22, 52], [22, 40]]


def design_from(data, files=None):
    return Design(parse_design_file(data, "test"), files)


def geojson(**polygons):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring + ring[:1]]},
        }
        for name, ring in polygons.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def widgets_in(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from widgets_in(child)


def control(dashboard, label):
    """The control, button or upload button with this label."""
    for widget in widgets_in(dashboard):
        options = getattr(widget, "options", None)
        if label == (
            options.get("label") if isinstance(options, dict) else getattr(widget, "description", None)
        ):
            return widget
    raise LookupError(label)


def act(dashboard, label, value=None):
    """Press a button or set a control, and wait for what follows."""
    widget = control(dashboard, label)
    if isinstance(widget, w.Button):
        assert not widget.disabled, widget.tooltip
        widget.click()
    else:
        widget.value = value
    dashboard.wait()


def send_files(dashboard, label, files, size=None):
    content = {"names": list(files), "size": size or sum(map(len, files.values()))}
    control(dashboard, label)._handle_custom_msg(content, [memoryview(data) for data in files.values()])
    dashboard.wait()


def notices(dashboard, kind="error"):
    return " ".join(text for own, text in dashboard._session.notices if own == kind)
