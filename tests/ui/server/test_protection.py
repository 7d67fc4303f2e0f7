"""The measures change the whole process, so each test has a process of its own."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from ssroc.ui.server.protection import STREAMLIT_SERIES

ROOT = Path(__file__).parents[3]


def around_start(before="", after="", **environment):
    code = f"import streamlit\n{before}\nimport app\n{after}"
    return subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )


def test_an_unlisted_origin_causes_no_look_up_of_the_servers_address():
    done = around_start(
        after="""
from unittest import mock
from streamlit.web.server.server_util import is_url_from_allowed_origins
with mock.patch("streamlit.net_util._make_blocking_http_get", return_value=None) as get:
    with mock.patch("socket.socket") as socket:
        print(is_url_from_allowed_origins("https://elsewhere.invalid"), get.called, socket.called)
"""
    )
    assert done.stdout.split() == ["False"] * 3, done.stderr


@pytest.mark.parametrize(
    "change",
    [
        "streamlit.__version__ = '1.69.0'",
        "import starlette.formparsers as forms; del forms.MultiPartParser.spool_max_size",
        "import streamlit.net_util as net; del net.get_external_ip",
    ],
)
def test_it_refuses_to_start_without_a_measure(change):
    done = around_start(change, "print('started')")
    assert (done.returncode, done.stdout) == (1, "")
    assert "will not start" in done.stderr
    assert "Traceback" not in done.stderr


def test_no_later_streamlit_is_installed():
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    allowed = next(item.specifier for item in listed if item.name == "streamlit")
    major, minor = STREAMLIT_SERIES.split(".")
    assert [f"{major}.{int(minor) + step}.0" in allowed for step in (-1, 0, 1)] == [False, True, False]


def test_no_fault_or_warning_is_logged_with_its_message_whatever_the_users_config():
    done = around_start(
        "streamlit.config.set_option('browser.gatherUsageStats', True)",
        """
import threading, warnings
from streamlit.error_util import handle_uncaught_app_exception
cell = "SEC" + "RET"
try:
    float(cell)
except ValueError as error:
    handle_uncaught_app_exception(error)
streamlit.logger.get_logger("streamlit.runtime").debug(cell)
thread = threading.Thread(target=int, args=[cell])
thread.start(), thread.join()
warnings.warn(cell)
print(streamlit.get_option("browser.gatherUsageStats"))
""",
        STREAMLIT_LOGGER_LEVEL="debug",
    )
    assert done.stdout.strip() == "False", done.stderr
    assert done.stderr.count("Unexpected ValueError") == 2
    assert "UserWarning" in done.stderr
    assert "SECRET" not in done.stderr
