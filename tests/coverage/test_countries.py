import pytest
import shapely

from raviz.coverage.countries import all_outlines, border_lines, country_names, country_outline, mainland
from raviz.support.errors import InputError


@pytest.mark.parametrize(
    ("labels", "city"),
    [
        (["Spain", "es", "ESP", " SPAIN "], (-3.7, 40.4)),
        (["Côte d’Ivoire", "ivory coast", "CIV"], (-5.3, 6.8)),
        (["USA", "United States", "us"], (-105.0, 39.7)),
        (["Australia", "AU"], (133.9, -23.7)),
        (["Namibia", "NA"], (17.1, -22.6)),
        (["DR Congo", "COD"], (25.2, 0.5)),
        (["Russia"], (-175.0, 66.5)),
        (["Antarctica"], (10.0, -89.0)),
    ],
)
def test_names_and_codes_give_the_outline_that_holds_a_known_place(labels, city):
    assert all(country_outline(label).contains(shapely.Point(city)) for label in labels)


def test_lesotho_is_a_hole_in_south_africa():
    assert not country_outline("ZA").contains(country_outline("Lesotho").representative_point())


def test_every_outline_is_valid_and_found_by_its_own_name():
    outlines = all_outlines()
    assert sorted(outlines) == country_names() and len(outlines) == 241
    for name, outline in outlines.items():
        assert outline.is_valid and outline.geom_type.endswith("Polygon")
        assert shapely.box(-180, -90, 180, 90).covers(outline)
        assert country_outline(name) is outline
    assert outlines["Fiji"].area < 2


@pytest.mark.parametrize(("name", "hint"), [("Spian", "Spain"), ("Korea", "North Korea or South Korea")])
def test_a_miss_suggests_names(name, hint):
    with pytest.raises(InputError, match=hint):
        country_outline(name)


def test_border_lines_pass_through_every_corner_of_a_country():
    drawn = {tuple(point) for line in border_lines() for point in line.round(4)}
    corners = shapely.get_coordinates(country_outline("Austria")).round(4)
    assert len(corners) > 100 and drawn >= set(map(tuple, corners))


@pytest.mark.parametrize(
    ("country", "place", "is_kept"),
    [
        ("France", (9.1, 42.2), True),  # Corsica
        ("France", (-53, 4), False),  # Guiana
        ("Spain", (-16.6, 28.3), False),  # Tenerife
        ("Malaysia", (102, 4), True),
        ("Malaysia", (114, 3), True),
        ("Russia", (-175, 66.5), True),  # across the date line
    ],
)
def test_the_mainland_keeps_near_parts_and_drops_far_ones(country, place, is_kept):
    assert shapely.intersects_xy(country_outline(country), *place)
    assert shapely.intersects_xy(mainland(country_outline(country)), *place) == is_kept
