"""The dashboard without a browser."""

import re
from html import unescape

from streamlit.testing.v1 import AppTest

from ssroc.paths import MAIN_SCRIPT, PAGES


class Dashboard:
    def __init__(self):
        self.test = AppTest.from_file(MAIN_SCRIPT, default_timeout=120)
        self.run()

    def run(self):
        self.test.run()
        assert not self.test.exception
        assert "Something went wrong" not in self.text
        return self

    @property
    def text(self):
        html = " ".join(
            element.proto.body for element in self.test.get("html") if "<style>" not in element.proto.body
        )
        return unescape(re.sub(r"<[^>]+>", "", html))

    @property
    def visit(self):
        return self.test.session_state["visit"]

    @property
    def result(self):
        return self.visit.validation.result

    def widget(self, kind, label):
        return next((item for item in getattr(self.test, kind) if item.label.startswith(label)), None)

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        return self.run()

    def click(self, label):
        self.widget("button", label).click()
        return self.run()

    def upload(self, box, name, content):
        return self.set("file_uploader", box, (name, content, "text/csv"))

    def restart(self):
        """As after ssroc has been stopped and started: only the disk remembers anything."""
        self.visit.forget()
        self.test = AppTest.from_file(MAIN_SCRIPT, default_timeout=120)
        return self.run()

    def load(self, labeled, unlabeled):
        return self.upload("Labeled", labeled.name, labeled.read_bytes()).upload(
            "Unlabeled", unlabeled.name, unlabeled.read_bytes()
        )

    def open(self, page):
        self.test.switch_page(str(PAGES / f"{page}.py"))
        return self.run()
