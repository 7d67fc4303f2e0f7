import pytest

from tests.ui.driver import Dashboard


@pytest.fixture
def app():
    return Dashboard()
