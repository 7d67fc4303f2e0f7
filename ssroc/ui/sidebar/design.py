"""The sidebar's controls for how the charts were chosen."""

from contextlib import suppress
from dataclasses import replace

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.stats.errors import InputError
from ssroc.ui import controls
from ssroc.ui.data.no_cohort import totals_form
from ssroc.ui.data.picking import picked_by_box
from ssroc.ui.data.questions import answer
from ssroc.ui.display import caption, say
from ssroc.ui.session import Visit

_KINDS = _UNSAID, _RANDOM, _STRATA, _COLUMN, _PROBABILITIES = (
    "In another way, or one that is not stated",
    "At random from everyone",
    "So many flagged and so many not, or by bands of score",
    "So many for each value of a column, such as a code or a site",
    "With known probabilities",
)


def design_in_force(visit: Visit) -> list[str]:
    """For a reminder, since these controls are folded away."""
    settings = visit.study.settings
    chosen = {
        "charts picked by score": settings.strata,
        "charts picked by a flag or column": visit.validation.data.dataset.picked_columns,
        "the cohort’s totals": visit.study.inputs.choices.cohort_size,
        "sampling probabilities": visit.study.inputs.choices.named("probability"),
        "restricted cohort": settings.restrict,
    }
    return [name for name, value in chosen.items() if value]


def design_controls(visit: Visit) -> None:
    dataset, settings = visit.validation.data.dataset, visit.study.settings
    column, opened = visit.data.inputs.choices.named("probability"), f"design.{visit.stamp}"
    picked = [text for text in dataset.picked_by if text != NO_COLUMN]
    said, has_flags = visit.study.inputs.choices, set(dataset.labeled_scores.tolist()) <= {0, 1}
    is_by_totals = has_flags and (not len(dataset.unlabeled_scores) or bool(said.flagged_list))
    if dataset.banded_by:
        caption("The worklist’s design is already applied. Set here only how any earlier charts were chosen.")

    def switch(kind: str) -> None:  # it outlives the page, so it must not hold the data set
        st.session_state[opened] = kind
        visit.set(strata=())
        is_random = kind == _RANDOM or None
        if column or picked or is_random != visit.study.inputs.choices.picked_at_random:
            visit.choose(
                probability=None, picked_by=(NO_COLUMN,) if picked else (), picked_at_random=is_random
            )
        if kind == _STRATA and is_by_totals:
            visit.choose(picked_by=(visit.validation.score_name,))
        elif kind == _STRATA:
            with suppress(InputError):
                # Charts that look random say nothing of a cut-off, so the rule's own is offered.
                result = visit.validation.result
                is_own = result.analysis.sampling.looks_random and result.flagged is not None
                visit.set(
                    strata=[float(result.cutoff_text(result.cutoff)) if is_own else result.likely_cutoff]
                )

    kind = st.session_state.get(opened)
    kind = kind if kind in (_STRATA, _COLUMN, _PROBABILITIES) else _RANDOM if dataset.is_random else _UNSAID
    kind = _STRATA if settings.strata else _PROBABILITIES if column else kind
    kind = (_STRATA if is_by_totals and picked == [dataset.score_name] else _COLUMN) if picked else kind
    controls.radio("Charts were drawn", _KINDS, kind, switch)
    if kind == _UNSAID or visit.study.details.selection:
        controls.text(
            "How, in your own words, for the report",
            visit.study.details.selection,
            lambda text: visit.edit(details=replace(visit.study.details, selection=text)),
            live=True,
        )
    if settings.strata or (kind == _STRATA and not is_by_totals):
        _strata_box(visit)
    if said.cohort_size or (is_by_totals and kind != _UNSAID):
        totals_form(visit, "sidebar totals")
    if kind == _COLUMN:
        picked_by_box(visit)
    elif kind == _PROBABILITIES:
        answer(visit, "probability", dataset.labeled_rows.table.columns, column)
    if kind in (_COLUMN, _PROBABILITIES) and not (column or picked):
        caption("Until you choose one, the charts count as random.")
    controls.checkbox(
        "Restrict the cohort to the scores that were reviewed",
        settings.restrict,
        lambda restrict: visit.set(restrict=restrict),
        help="If a large range of scores has no chart, leave those patients out. Results then describe the "
        "rest only.",
    )


def _strata_box(visit: Visit) -> None:
    def apply(text: str) -> None:
        try:  # not split at commas, which are decimal marks to half the world
            visit.set(strata=[float(part) for part in text.replace(";", " ").replace(", ", " ").split()])
        except ValueError:
            st.session_state["unread strata"] = text

    controls.text(
        "Cut-off that they were picked by",
        " ".join(repr(cut).removesuffix(".0") for cut in visit.study.settings.strata),
        apply,
        help="For several bands, give the scores between them, with spaces: 0.2 0.5.",
    )
    if text := st.session_state.pop("unread strata", ""):
        say(
            f"“{text}” was not used. Give scores with a decimal point and spaces between, as 0.2 0.5.",
            "error",
        )
