import pytest

from tests.outputs.designs import focused_result, satellite_design


@pytest.fixture(scope="session")
def result():
    return focused_result(satellite_design())
