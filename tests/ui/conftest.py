import sys

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager

from ssroc.ui import session
from tests.ui.driver import Dashboard


@pytest.fixture
def app(monkeypatch):
    # Our one component is inline, yet each AppTest would search every installed package for others.
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)
    return Dashboard()


@pytest.fixture
def owner(app, monkeypatch, tmp_path):
    """The dashboard on the user's own computer, where a study can be kept in a file."""
    app.open("review").open("data")  # so that every module has been loaded
    for name, module in list(sys.modules.items()):
        if name.startswith("ssroc.ui") and hasattr(module, "is_owner") and not name.endswith("session"):
            monkeypatch.setattr(module, "is_owner", lambda: True)
    monkeypatch.setattr(session, "OWNER", type(session.OWNER)())
    monkeypatch.setattr("ssroc.workflow.persistence.user_config_path", lambda *_, **__: tmp_path / "ssroc")
    yield app
    app.visit.forget()
