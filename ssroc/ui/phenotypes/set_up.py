"""Saying which phenotypes a study has: paired columns, a long file, saved studies, or the examples."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.dataset.roles.pairs import Pairing
from ssroc.io.question import Question, listed
from ssroc.present.phenotypes import columns_table
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show
from ssroc.ui.navigation import go_to, page
from ssroc.ui.session import Dilemma, Visit
from ssroc.ui.upload import upload_files
from ssroc.workflow import phenotypes, shared_review
from ssroc.workflow.panel import Panel
from ssroc.workflow.study import File, Phenotype
from ssroc.workflow.study_file import Opened
from ssroc.workflow.validation import Validation


def change(visit: Visit, make: Callable[[Validation], Validation]) -> None:
    """If it fails, nothing changes but the message."""

    def take() -> None:
        before = visit.validation.with_data(visit.pending) if visit.pending else visit.validation
        after, visit.refusal = make(before), None
        if any(one.saved for one in after.study.phenotypes.items):  # it is no longer the study in any file
            memory = visit.phenotype_work
            visit.open(Opened(after, ""))
            visit.saved, visit.phenotype_work = None, memory
        else:
            visit.validation, visit.pending = after, None

    visit.attempt(take)


def _paired(pairing: Pairing, pattern: str | None, validation: Validation) -> Validation:
    return phenotypes.from_shared_list(validation) or phenotypes.from_pairs(
        validation, pairing.pairs(pattern)
    )


def offer_on_the_data_page(visit: Visit) -> None:
    """Only where the files look like several phenotypes', or the study has them."""
    data, whole = visit.data, visit.study.phenotypes
    problem = data.problem
    is_long = isinstance(problem, Question) and "repeated_ids" in [
        one.field for one in (problem, *problem.others)
    ]
    with st.container(horizontal=True, vertical_alignment="center"):
        if whole.items:
            say(
                f"This is “{whole.open}”, one of {len(whole.items)}. Answers about the files hold for them "
                f"all.",
                "note",
            )
            st.page_link(page("phenotypes"), label="All phenotypes", icon=":material/arrow_forward:")
        elif not visit.study.rounds and (pairing := phenotypes.pairing(data)):
            names = [name for name, _, _ in pairing.pairs()]
            say(f"These files seem to hold {len(names)} phenotypes: {listed(names)}.", "note")
            if st.button(f"Validate all {len(names)}", type="secondary" if data.is_ready else "primary"):
                change(visit, partial(_paired, pairing, None))
                go_to("phenotypes")
        elif is_long and phenotypes.possible_long_columns(data):
            st.page_link(
                page("phenotypes"),
                label="Each patient has a row for each phenotype",
                icon=":material/arrow_forward:",
            )
        elif not data.inputs.labeled and len(shared_review.possible_scores(data)) > 1:
            st.page_link(
                page("phenotypes"), label="One review for several phenotypes", icon=":material/arrow_forward:"
            )


def begin(visit: Visit) -> None:
    data = visit.data
    say("Validate up to 50 phenotypes together, in one table and one report.")
    if pairing := phenotypes.pairing(data):
        st.button(
            f"Pair the columns by their names ({len(pairing.pairs())} pairs)",
            type="primary",
            on_click=change,
            args=(visit, partial(_paired, pairing, None)),
        )
    if data.inputs.labeled:
        if columns := phenotypes.possible_long_columns(data):
            controls.select(
                "In a long file, the column that names each row’s phenotype",
                columns,
                None,
                lambda column: change(visit, partial(phenotypes.from_long, column=column)),
                width=500,
            )
        _add_a_pair(visit)
    elif not data.inputs.files:
        st.page_link(
            page("data"), label="Upload a file with a label and a score for each", icon=":material/upload:"
        )
    _studies_box(visit)
    if not visit.holds_data or data.inputs.example:
        st.button(
            "Try the five simulated examples",
            on_click=change,
            args=(visit, lambda _: phenotypes.from_examples()),
        )


def _studies_box(visit: Visit) -> None:
    def receive(files: list[File]) -> None:
        take = partial(change, visit, partial(phenotypes.from_studies, files=files))
        if visit.has_unsaved_work and not any(one.saved for one in visit.study.phenotypes.items):
            question = "These studies will replace the loaded one, whose changes are not saved."
            visit.dilemma = Dilemma(question, {"Open them anyway": take})
        else:
            take()

    upload_files("Saved studies, one for each phenotype", receive, accept_multiple_files=True)


def _columns(visit: Visit) -> tuple[list[str], list[str]]:
    """Those that could be a label, and a score."""
    tables = list(visit.data.tables.values())
    return list(tables[0].columns) if tables else [], list(
        dict.fromkeys(name for one in tables for name in one.columns)
    )


def _add_a_pair(visit: Visit) -> None:
    labels, scores = _columns(visit)

    def add(validation: Validation) -> Validation:
        label, score = st.session_state["pair.label"], st.session_state["pair.score"]
        new = [phenotypes.another(validation, label, label, score)] if label and score else []
        return (
            phenotypes.with_phenotypes(validation, [*phenotypes.parked(validation).items, *new])
            if new
            else validation
        )

    with (
        st.form("pair", clear_on_submit=True, border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        st.selectbox("A phenotype’s label", labels, None, key="pair.label")
        st.selectbox("Its score or rule", scores, None, key="pair.score")
        st.form_submit_button("Add this phenotype", on_click=change, args=(visit, add))


def column_controls(visit: Visit) -> None:
    """For all the phenotypes at once, where the file has several columns that would fit each."""
    items = phenotypes.parked(visit.validation, with_saved=False).items
    if items[0].saved or items[0].rows or (pairing := phenotypes.pairing(visit.data)) is None:
        return
    by_pattern = {
        pattern: {label: score for _, label, score in pairing.pairs(pattern)} for pattern in pairing.scores
    }

    def current(column: Callable[[Phenotype], str | None]) -> str | None:
        fits = (
            pattern
            for pattern, own in by_pattern.items()
            if all(own.get(one.choices.label or "") == column(one) for one in items)
        )
        return next(fits, None) if any(map(column, items)) else None

    def use(pattern: str, validation: Validation) -> Validation:
        scores = by_pattern[pattern]
        new = [
            phenotypes.repaired(validation, one, label, scores[label])
            if (label := one.choices.label or "") in scores
            else one
            for one in items
        ]
        return phenotypes.with_phenotypes(validation, new)

    def against(pattern: str | None, validation: Validation) -> Validation:
        others = by_pattern.get(pattern or "", {})
        return phenotypes.with_phenotypes(
            validation, [replace(one, other=others.get(one.choices.label or "")) for one in items]
        )

    used = current(lambda one: one.score)
    if len(by_pattern) > 1 and not visit.study.phenotypes.review:
        controls.select(
            "The algorithm’s columns",
            list(by_pattern),
            used,
            lambda pattern: change(visit, partial(use, pattern)),
            width=240,
        )
    if rest := [pattern for pattern in by_pattern if pattern != used] if len(by_pattern) > 1 else []:
        controls.select(
            "Another version, to compare",
            rest,
            current(lambda one: one.other),
            lambda pattern: change(visit, partial(against, pattern)),
            clearable=True,
            placeholder="None",
            width=240,
        )
    in_use = {name for one in items for name in (one.choices.label, one.score)}
    if lone := [name for name in pairing.unpaired(used) if name not in in_use]:
        say(f"No partner was found for {listed(lone)}. You can pair columns below.", "note")


def target_control(visit: Visit, fprs: set[float]) -> None:
    """`fprs` are the targets of the scores that have no cut-off of their own."""

    def apply(percent: float | None, validation: Validation) -> Validation:
        def aimed(one: Phenotype) -> Phenotype:
            is_aimed = phenotypes.settings_of(validation, one).target.kind == "fpr"
            return (
                phenotypes.with_options(validation, one, fpr=percent / 100) if is_aimed and percent else one
            )

        return phenotypes.with_phenotypes(validation, list(map(aimed, phenotypes.parked(validation).items)))

    if fprs:
        value = round(100 * next(iter(fprs)), 6) if len(fprs) == 1 else None
        limits = (0.1, 99.0) if value else None
        controls.number(
            "FPR target for all, %",
            value,
            lambda percent: change(visit, partial(apply, percent)),
            limits,
            format="%g",
            step=1.0,
            help="A phenotype whose cut-off is chosen in another way keeps it.",
            width=170,
        )


def edit_one(visit: Visit, panel: Panel) -> None:
    items = {one.name: one for one in phenotypes.parked(visit.validation, with_saved=False).items}
    with st.expander("Add, change or remove a phenotype"):
        show(columns_table(panel) if panel.members else None)
        one = items[st.selectbox("Phenotype", list(items), key=f"edited.{visit.stamp}", width=300)]

        place = list(items).index(one.name)

        def edit(changed: Callable[[Phenotype, Validation], Phenotype | None]) -> None:
            def make(validation: Validation) -> Validation:
                now = phenotypes.parked(validation).items[place]
                return phenotypes.with_changed(validation, now.name, changed(now, validation))

            change(visit, make)
            # Under a new name, the box would go back to the first, and the next edit with it.
            if left := visit.study.phenotypes.items:
                st.session_state[f"edited.{visit.stamp}"] = left[min(place, len(left) - 1)].name

        def repair(label: str, score: str) -> None:
            edit(lambda now, whole: phenotypes.repaired(whole, now, label, score))

        labels, scores = _columns(visit)
        label, score = one.choices.label or "", one.score
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.text(
                "Name",
                one.name,
                lambda name: edit(lambda now, _: replace(now, name=name.strip() or now.name)),
            )
            if not (one.saved or one.rows):
                controls.select("Label", labels, label, lambda name: repair(name, score), name="its label")
                controls.select("Score", scores, score, lambda name: repair(label, name), name="its score")
            if not one.saved:
                controls.select(
                    "Other version",
                    [name for name in scores if name not in (score, NO_COLUMN)],
                    one.other,
                    lambda name: edit(lambda now, _: replace(now, other=name)),
                    clearable=True,
                    placeholder="None",
                )
            st.button("Remove it", on_click=edit, args=(lambda *_: None,))
        caption("To give it its own cut-off, open its results and use the sidebar.")
        if one.saved:
            _studies_box(visit)
        elif not one.rows:
            _add_a_pair(visit)
