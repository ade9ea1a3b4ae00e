import pytest

from raviz.widgets import AntennaFeed
from tests.widgets.designs import act, control, notices


@pytest.mark.parametrize(
    ("label", "text", "words"),
    [
        ("Frequencies (GHz)", "27,5", "Type 27.5 for one number"),
        ("Period (mm)", "5,6", "Type 5.6 for one number"),
        ("Edge taper (dB)", "-10,5", "Type -10.5 for one number"),
        ("Position (mm)", "-30,5, 95", "Type -30.5 for one number"),
        ("Edge taper (dB)", "", "Edge taper (dB) cannot be blank"),
        ("Position (mm)", "0, 0, -5", "Position (mm) is unchanged: the feed is behind"),
    ],
)
def test_a_refused_entry_names_its_field_and_changes_nothing(label, text, words):
    dashboard = AntennaFeed("pencil")
    before = control(dashboard, label).value
    act(dashboard, label, text)
    assert words in notices(dashboard)
    assert control(dashboard, label).value == before and not dashboard.state.can_undo


@pytest.mark.parametrize("text", ["16,18", "16, 18", "16x18", "16 × 18"])
def test_counts_are_read_as_people_write_them(text):
    dashboard = AntennaFeed("pencil")
    act(dashboard, "Elements", text)
    assert dashboard.design.spec.aperture.elements == (16, 18)
