import pytest
from streamlit.components.v2.component_manager import BidiComponentManager

from tests.ui.driver import Dashboard


@pytest.fixture
def app(monkeypatch):
    # Our one component is inline, yet each AppTest would search every installed package for others.
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)
    return Dashboard()
