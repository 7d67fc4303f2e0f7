"""Plan a study: what is expected and wanted, the charts that it takes, and the protocol."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ssroc.present.plan import sizes
from ssroc.present.plan.protocol import build_protocol
from ssroc.present.report.forms import FORMS, written
from ssroc.stats.data.inputs import MOST_PATIENTS
from ssroc.stats.errors import InputError
from ssroc.stats.goal import USUAL_FACTOR, Goal
from ssroc.stats.planning.sizes import Assumptions
from ssroc.ui import controls
from ssroc.ui.controls import percent_box
from ssroc.ui.display import caption, say, show
from ssroc.ui.download import download_button
from ssroc.ui.navigation import go_to, page
from ssroc.ui.review.team import definition_box, team_size_form
from ssroc.ui.server.tabs import redrawer
from ssroc.ui.session import Visit
from ssroc.workflow.protocol import (
    as_protocol,
    can_be_kept,
    is_kept,
    known_of_the_cohort,
    sized,
    with_protocol,
)
from ssroc.workflow.study import DETAILS, Draft, Protocol

_KINDS = _PRECISION, _PERFORMANCE, _RATIO = (
    "How good is it?",
    "Is it good enough?",
    "How large is a risk ratio?",
)
_DESIGNS = "Fixed", "Adaptive"
_USUAL_SENSITIVITY, _USUAL_FLAGGED, _USUAL_READER, _USUAL_MARGIN = 0.8, 0.1, 0.9, 0.1
_DETAILS = ("phenotype", "algorithm", "setting", "dates", "reviewers")
_BOX = 190  # pixels


def plan_page(visit: Visit) -> None:
    study = visit.study
    if study.protocol and not can_be_kept(study):
        say(sizes.size_sentence(study.protocol), "answer")
        _downloads(visit, study.protocol)
        _figure_and_designs(study.protocol)
        return
    visit.draft = visit.draft or (study.protocol.draft if study.protocol else _first_draft(visit))
    form = _Form(visit)
    form.expectations()
    form.goal()
    answer = st.container(gap="xsmall")
    with st.expander("A score, a machine label, the cohort, or exact intervals"):
        form.refinements()
    try:
        plan = sized(visit.validation, form.draft)
    except InputError as error:
        with answer:
            say(str(error), "error")
        return
    with answer:
        if not plan.is_feasible:
            say(sizes.out_of_reach(plan), "warning")
            return
        protocol = as_protocol(study, plan)
        say(sizes.size_sentence(protocol), "answer")
        caption(sizes.chance_sentence(protocol))
        _downloads(visit, protocol)
    with st.expander("The readers, and what else the protocol says"):
        _details(visit)
    _figure_and_designs(protocol)
    show(visit.validation.memory.of("others", lambda: sizes.other_assumptions(protocol), protocol.draft))


def _figure_and_designs(protocol: Protocol) -> None:
    figure, tables = st.columns(2, gap="large")
    with figure:
        show(sizes.precision_figure(protocol), "precision")
    with tables:
        show(sizes.designs_table(protocol))


def _first_draft(visit: Visit) -> Draft:
    target = visit.study.main_settings.target
    return Draft(cutoff=target.value if target.kind == "threshold" else None)


class _Form:
    """The widgets edit the visit's draft, which joins the study only when it is kept."""

    def __init__(self, visit: Visit) -> None:
        self.visit = visit
        try:
            self.known = known_of_the_cohort(visit.validation, self.draft.cutoff)
        except InputError:  # the answer says why
            self.known = known_of_the_cohort(visit.validation, None)

    @property
    def draft(self) -> Draft:
        assert self.visit.draft is not None
        return self.visit.draft

    @property
    def assumed(self) -> Assumptions:
        return self.draft.question.assumed

    def change(self, **changes: Any) -> None:
        self.visit.draft = replace(self.draft, **changes)

    def ask(self, **changes: Any) -> None:
        self.change(question=replace(self.draft.question, **changes))

    def assume(self, **changes: Any) -> None:
        self.ask(assumed=replace(self.assumed, **changes))

    def rate(self, label: str, field: str, most: float = 99.9, least: float = 0.1, **more: Any) -> None:
        share = getattr(self.assumed, field)
        percent_box(label, share, lambda rate: self.assume(**{field: rate}), most, least, width=_BOX, **more)

    def expectations(self) -> None:
        question = self.draft.question
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            self.rate(
                "Expected PPV, %", "ppv", help="Of the flagged patients, the share who have the condition."
            )
            hint = "The share of requested charts that cannot be found, opened or judged."
            self.rate("Unobtainable charts, %", "unobtainable", 90, 0, help=hint)
            if not question.goal.is_for_effect:
                controls.checkbox(
                    "Missed cases matter too",
                    question.needs_unflagged,
                    lambda is_on: self._aim(self._kind, is_on),
                )
        if question.needs_unflagged:
            with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
                hint = "Of the patients who have the condition, the share who are flagged."
                self.rate("Expected sensitivity, %", "sensitivity", help=hint)
                self._share_flagged()
                if question.goal.is_for_effect:
                    self.rate("Patients exposed, %", "share_exposed")

    def _share_flagged(self) -> None:
        if isinstance(share := self.known.get("share_flagged"), float):
            say(f"In your cohort, {sizes.rate_text(share)} of patients are flagged.")
        elif self.assumed.share_flagged is not None:
            self.rate("Patients flagged, %", "share_flagged", least=0.001)

    @property
    def _kind(self) -> str:
        goal = self.draft.question.goal
        return _RATIO if goal.is_for_effect else _PERFORMANCE if goal.at_least else _PRECISION

    def _aim(self, kind: str, with_missed: bool) -> None:
        """Whatever has been typed for a metric that stays is kept."""
        goal, assumed = self.draft.question.goal, self.assumed
        if with_missed or kind == _RATIO:
            self.assume(
                sensitivity=assumed.sensitivity or _USUAL_SENSITIVITY,
                share_flagged=assumed.share_flagged or _USUAL_FLAGGED,
            )
        keys = ("ppv", "tpr") if with_missed else ("ppv",)
        rates = {"ppv": self.assumed.ppv, "tpr": self.assumed.sensitivity or _USUAL_SENSITIVITY}
        levels = {key: round(max(rate - _USUAL_MARGIN, rate / 2), 3) for key, rate in rates.items()}
        goals = {
            _PRECISION: Goal({key: goal.within.get(key, _USUAL_MARGIN) for key in keys}),
            _PERFORMANCE: Goal(at_least={key: goal.at_least.get(key, levels[key]) for key in keys}),
            _RATIO: Goal({"risk_ratio": USUAL_FACTOR}),
        }
        self.ask(goal=goals[kind])

    def goal(self) -> None:
        question = self.draft.question
        goal = question.goal

        def setter(field: str, key: str) -> Callable[[float], None]:
            return lambda value: self.ask(
                goal=replace(goal, **{field: getattr(goal, field) | {key: round(value, 8)}})
            )

        with st.container(horizontal=True, gap="large"):
            controls.radio(
                "What do you need to know?",
                _KINDS,
                self._kind,
                lambda kind: self._aim(kind, question.needs_unflagged),
                horizontal=True,
                name="plan kind",
            )
            controls.radio(
                "Design",
                _DESIGNS,
                _DESIGNS[self.draft.is_adaptive],
                lambda name: self.change(is_adaptive=name == _DESIGNS[1]),
                horizontal=True,
            )
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            for key, reach in goal.within.items():
                controls.precision_box(key, reach, setter("within", key))
            for key, level in goal.at_least.items():
                controls.level_box(key, level, setter("at_least", key))
            if goal.at_least:
                hint = "The chance that the review shows it, if your expectations are right."
                percent_box(
                    "Power, %",
                    question.power,
                    lambda power: self.ask(power=power),
                    99,
                    50,
                    help=hint,
                    width=_BOX,
                )

    def refinements(self) -> None:
        assumed, question = self.assumed, self.draft.question
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            if "has_score" not in self.known:
                controls.checkbox(
                    "The algorithm gives a score, and not just yes or no",
                    assumed.has_score,
                    lambda is_on: self.assume(has_score=is_on),
                )
            if self.known.get("has_score", assumed.has_score):
                controls.number(
                    "Cut-off score",
                    self.draft.cutoff,
                    lambda score: self.change(cutoff=score),
                    clearable=True,
                    format="%.10g",
                    placeholder="Not chosen yet",
                    width=_BOX,
                    name="plan cut-off",
                )
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            controls.checkbox(
                "A model or another source will also judge every patient",
                assumed.reader_sensitivity is not None,
                lambda is_on: self.assume(
                    **dict.fromkeys(
                        ("reader_sensitivity", "reader_specificity"), _USUAL_READER if is_on else None
                    )
                ),
            )
            if assumed.reader_sensitivity is not None:
                self.rate("Its sensitivity, %", "reader_sensitivity")
                self.rate("Its specificity, %", "reader_specificity")
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            self._cohort()
        if not self.draft.is_adaptive:
            controls.checkbox(
                "Use exact (Clopper–Pearson) intervals",
                question.is_exact,
                lambda is_on: self.ask(is_exact=is_on),
            )

    def _cohort(self) -> None:
        if "cohort_size" in self.known:
            say(f"Your cohort has {self.known['cohort_size']:,} patients.")
            return

        def resize(size: int | None) -> None:
            self.assume(
                cohort_size=(size and int(min(max(size, 1), MOST_PATIENTS))) or None,
                share_flagged=self.assumed.share_flagged or _USUAL_FLAGGED,
            )

        controls.number(
            "Patients in the cohort",
            self.assumed.cohort_size,
            resize,
            clearable=True,
            step=1000,
            placeholder="Very many",
            width=_BOX,
            name="plan cohort",
        )
        if self.assumed.cohort_size and not self.draft.question.needs_unflagged:
            self._share_flagged()
        st.page_link(page("data"), label="Or upload the cohort", icon=":material/upload:")


def _details(visit: Visit) -> None:
    def describe(name: str, text: str) -> None:
        visit.edit(details=replace(visit.study.details, **{name: text}))

    caption("Whatever you leave empty is a marked blank in the protocol.")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        team_size_form(visit)
    definition_box(visit, live=True)
    for name in _DETAILS:
        controls.text(DETAILS[name], getattr(visit.study.details, name), partial(describe, name), live=True)


def _downloads(visit: Visit, protocol: Protocol) -> None:
    """To download the protocol is to keep its plan, so that the review is the one that was approved."""
    study, redraw = visit.study, redrawer()
    is_open, is_same = can_be_kept(study), is_kept(study, protocol)
    protocol = study.protocol if study.protocol and is_same else protocol

    def keep() -> None:
        if can_be_kept(visit.study):
            visit.validation = with_protocol(visit.validation, protocol)

    def served() -> None:
        keep()
        redraw()

    with st.container(horizontal=True, vertical_alignment="center"):
        for name, suffix in FORMS.items():
            download_button(
                f"Protocol ({name})",
                lambda suffix=suffix: written(build_protocol(study, protocol), suffix),  # type: ignore[misc]
                f"protocol{suffix}",
                "primary" if name == "Word" else "secondary",
                on_served=served,
            )
        if is_open and not is_same:
            st.button("Keep this plan instead" if study.protocol else "Keep this plan", on_click=keep)
        elif is_open and st.button("Start the review" if study.inputs.files else "Add the cohort"):
            go_to("review" if study.inputs.files else "data")
    if is_open and is_same:
        caption(
            "This plan is kept in the study, and the review will follow it. Save the study from the sidebar."
        )
    elif is_open and study.protocol:
        caption(f"The study holds another plan. {sizes.size_sentence(study.protocol)}")
    elif study.protocol:
        caption(f"This is the plan of {protocol.made}. Its review has begun, so it can no longer change.")
    elif not is_open:
        caption("Charts have been drawn or read, so this plan cannot be kept in this study.")
