"""Whatever a user does, in whatever order, the result is that of a fresh study with what they last said.

The user here knows which study each file belongs to, and answers truly when asked. The expected result comes
from `ssroc.load` and `ssroc.analyze`, which remember nothing. SEQUENCES sets how many are tried.
"""

import os
from functools import cache
from itertools import count

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import ssroc
from ssroc.workflow.reading import unread_by_list
from ssroc.workflow.study import Reading

BOXES = {"labeled": "Labeled", "cohort": "Unlabeled"}
SHEETS = {"gout": ((80, 20, 3, 97), 15_370, 1_999), "lupus": ((41, 59, 2, 98), 15_369, 440)}
SHEETS |= {f"{name} {ids}": own for name, own in SHEETS.items() for ids in ("unnumbered", "lettered")}
COHORTS = ("asthma", "sepsis")
STUDIES, VERSIONS = st.sampled_from([*COHORTS * 3, *SHEETS]), st.integers(0, 2)


@cache
def truth(study):
    rng = np.random.default_rng(COHORTS.index(study))
    is_case = rng.random(900) < 0.35
    return pd.DataFrame(
        {"id": range(1, 901), "score": rng.normal(1.5 * is_case).round(4), "label": is_case * 1}
    )


def table(study, role, version):
    """A later version has a few verdicts corrected, or has lost a tenth of its patients."""
    if role == "cohort":
        return truth(study).query(f"{version} == 0 or id <= 60 or id % 10 != {version}")[["id", "score"]]
    if study in COHORTS:
        rows = truth(study)[:60][["id", "label"]]
    else:
        cells = SHEETS[study][0]
        rows = pd.DataFrame(
            {"score": np.repeat([1, 1, 0, 0], cells), "label": np.repeat([1, 0, 1, 0], cells)}
        )
        if "unnumbered" not in study:
            rows.insert(0, "id", [f"{study[0] * ('lettered' in study)}{number + 1}" for number in rows.index])
    return rows.assign(label=rows.label ^ (rows.index < 3 * version))


class User(RuleBasedStateMachine):
    def __init__(self, app, paths):
        super().__init__()
        self.app, self.paths = app.restart(), paths
        self.begin(None)

    def begin(self, study):
        self.study, self.files, self.removed, self.is_kept = study, {}, set(), False
        self.reading, self.settings, self.site = {}, {}, ""
        self.drawn, self.cuts, self.verdicts = [], set(), {}

    @initialize(study=STUDIES, has_charts=st.booleans())
    def start(self, study, has_charts):
        for role in ["cohort"] * (study in COHORTS) + ["labeled"] * (has_charts or study in SHEETS):
            self.upload(study, role, 0)
        self.give_totals() if study in SHEETS else self.type_cutoff(0.8)

    def upload(self, study, role, version):
        rows = table(study, role, version)
        name = f"{study} {role} {version}.csv"
        self.on_data().upload(BOXES[role], name, rows.to_csv(index=False).encode())
        if self.app.widget("button", "The same"):
            self.app.click("The same" if study == self.study else "A new")
        if study != self.study:
            self.begin(study)
        self.files[role] = name, rows
        self.removed.discard(role)

    @rule(study=STUDIES, version=VERSIONS)
    def upload_another_study(self, study, version):
        if study != self.study:
            for role in set(self.files) - {"labeled"} if study in SHEETS and not self.drawn else ():
                self.remove(role)
            for role in ["cohort", "labeled"] if study in COHORTS else ["labeled"]:
                if role == "cohort" and self.study in SHEETS and self.files:
                    self.remove("labeled")
                self.upload(study, role, version)

    @rule(role=st.sampled_from(list(BOXES)), version=VERSIONS)
    def upload_a_correction(self, role, version):
        if self.study in SHEETS:
            self.upload(self.study, "labeled", version)
        else:
            self.upload(self.study, "cohort" if self.drawn and role not in self.files else role, version)

    @rule(role=st.sampled_from(list(BOXES)))
    def remove(self, role):
        if role in self.files:
            self.on_data().test.button(key=f"remove.{role}").click()
            self.app.run()
            del self.files[role]
            self.removed.add(role)

    @precondition(lambda self: self.study in SHEETS and self.files)
    @rule()
    def give_totals(self):
        _, size, flagged = SHEETS[self.study]
        self.on_data().widget("number_input", "Patients in the cohort").set_value(size)
        self.app.widget("number_input", "Of those, flagged").set_value(flagged)
        self.app.click("Use these totals")
        self.reading = {"picked_by": "score", "cohort_size": size, "cohort_flagged": flagged}

    @precondition(lambda self: "cohort" in self.files and not self.drawn)
    @rule(cutoff=st.sampled_from([0.5, 0.8]))
    def type_cutoff(self, cutoff):
        self.app.open("data" if "labeled" in self.files else "review")
        if self.app.widget("radio", "Draw charts"):
            self.app.set("radio", "Draw charts", "To a goal")
        self.app.set("selectbox", "Choose the cut-off by", "threshold").set(
            "number_input", "Cut-off score", cutoff
        )
        self.settings = {"threshold": cutoff}

    @precondition(lambda self: self.expected() and self.is_answered() and (self.settings or self.reading))
    @rule()
    def name_the_site(self):
        assert self.app.open("sites").widget("text_input", "Name of your site").value == self.site
        self.site = self.study.title()
        self.app.set("text_input", "Name of your site", self.site)

    @precondition(lambda self: "cohort" in self.files and self.settings)
    @rule(charts=st.sampled_from([24, 17]))
    def draw_and_read(self, charts):
        app = self.app.open("review")
        if not unread_by_list(app.visit.validation):
            app.set("radio", "Draw charts", "So many flagged and so many not")
            app.set("number_input", "Flagged charts", 12).set("number_input", "Unflagged charts", 12)
            if app.widget("button", "Start the review") and not self.is_kept:
                app.set("text_input", "Keep the study", str(next(self.paths)))
                self.is_kept = True
            app.click("Start the review" if app.widget("button", "Start the review") else "Draw these charts")
            self.drawn += app.visit.study.rounds[-1].ids
            self.cuts |= set(app.visit.study.rounds[-1].design.cuts)
        for chart in unread_by_list(app.visit.validation)[""][:charts]:
            assert int(chart.id) in self.files["cohort"][1].id.to_numpy()
            verdict = "Case" if truth(self.study).label[int(chart.id) - 1] else "Control"
            reading, visit = Reading(*chart, verdict), app.visit
            assert visit.commit(visit.validation.of(visit.study.with_readings(reading)), reading)
            self.verdicts[chart.id] = verdict

    @precondition(lambda self: self.verdicts and "cohort" in self.files)
    @rule(place=st.integers(0, 16))
    def correct_a_verdict(self, place):
        id = list(self.verdicts)[place]
        self.verdicts[id] = {"Case": "Control", "Control": "Case"}[self.verdicts[id]]
        app = (
            self.app.open("review").click("Find and correct").set("text_input", "Search", id).click("Correct")
        )
        app.widget("radio", "Verdict").set_value(self.verdicts[id])
        app.widget("text_input", "Your name").set_value("A simulated reader")
        app.click("Save the correction").click("Back to the review")

    @precondition(lambda self: self.expected() and not self.removed)
    @rule()
    def save_and_reopen(self):
        app = self.on_data()
        if not self.is_kept:
            app.set("text_input", "Keep the study", str(next(self.paths))).click("Keep it there")
        if app.widget("button", "Save these settings"):
            app.click("Save these settings")
        self.is_kept = True
        app.restart().click("Open")

    def on_data(self):
        is_there = self.app.widget("file_uploader", "Labeled") is not None
        return self.app if is_there else self.app.open("data")

    def is_answered(self):
        return self.study in COHORTS or bool(self.reading)

    def expected(self):
        """The labeled table and the cohort that a fresh study would be given, or None if there are none."""
        labeled, cohort = (self.files.get(role, ("", None))[1] for role in BOXES)
        if self.study in SHEETS:
            return None if labeled is None else (labeled, None)
        read = pd.DataFrame(
            {"id": map(int, self.verdicts), "label": [int(one == "Case") for one in self.verdicts.values()]}
        )
        labeled = pd.concat([labeled, read]).astype(int)
        return None if cohort is None or labeled.empty else (labeled, cohort)

    @invariant()
    def the_page_has_the_fresh_result_and_every_verdict(self):
        app = self.on_data()
        assert all(f"File: {name}" in app.text for name, _ in self.files.values())
        assert {one.id: one.verdict for one in app.visit.study.readings} == self.verdicts
        if not (tables := self.expected()):
            assert "Ready." not in app.text
            return
        assert ("Ready." in app.text) == self.is_answered()
        fresh = ssroc.analyze(ssroc.load(*tables, **self.reading), strata=sorted(self.cuts), **self.settings)
        pd.testing.assert_frame_equal(app.result.to_frame(), fresh.to_frame())


def test_the_result_is_always_that_of_a_fresh_study_and_no_verdict_is_lost(owner, tmp_path):
    paths = (tmp_path / f"{number}.ssroc" for number in count())
    run_state_machine_as_test(
        seed(36)(lambda: User(owner, paths)),
        settings=settings(
            max_examples=int(os.environ.get("SEQUENCES", "10")),
            stateful_step_count=12,
            deadline=None,
            database=None,
            phases=[Phase.generate],  # to shrink a failure would take many minutes
            suppress_health_check=list(HealthCheck),
        ),
    )
