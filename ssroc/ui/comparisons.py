"""What the visitor has asked to compare. It holds across pages, so that the report can include it."""

from dataclasses import dataclass, replace

import streamlit as st

from ssroc.io.dataset.attributes import shared_columns
from ssroc.present.blocks import Paragraph, Section, Tone
from ssroc.present.comparison import comparison_section
from ssroc.stats.comparing.algorithms import MOST_SCORES, OwnSettings
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Direction, Settings
from ssroc.ui.display import say
from ssroc.ui.session import Visit
from ssroc.workflow.validation import Validation

_ASKED = "comparisons"
_SIDES: dict[Direction, str] = {"higher": "at or above", "lower": "at or below"}


@dataclass(frozen=True)
class Request:
    """Other scores to compare with, or a column of groups."""

    scores: tuple[str, ...] = ()
    group: str = ""
    reference: str | None = None
    own: tuple[tuple[str, OwnSettings], ...] = ()

    def run(self, validation: Validation, settings: Settings) -> Comparison:
        if self.group:
            return validation.subgroups(self.group, self.reference, settings)
        return validation.compare(self.scores, self.reference, settings, dict(self.own))

    def section(self, validation: Validation, settings: Settings) -> Section:
        try:
            return comparison_section(self.run(validation, settings), validation.score_name, self.group)
        except InputError as error:
            return Section("A comparison that could not be made", [Paragraph(str(error), "warning")])


def requested_comparisons(visit: Visit) -> list[Request]:
    return list(_asked(visit).values())


def algorithm_comparison(visit: Visit) -> Comparison | None:
    scoring = visit.loaded.draft.phenorm if visit.loaded else None
    columns = _other_columns(visit)
    first = [scoring.columns["icd"]] if scoring and scoring.columns["icd"] in columns else []
    chooser, reference_chooser = st.columns(2)
    scores = chooser.multiselect(
        "Other scores or yes/no rules",
        columns,
        first,
        key=visit.data_key("scores"),
        max_selections=MOST_SCORES - 1,
        persist_state="session",
        select_all=False,
    )
    if not scores:
        return _withdraw(
            visit, "scores", "Choose another algorithm’s column. It must be there for the same patients."
        )
    reference = reference_chooser.selectbox(
        "Reference algorithm",
        [*reversed(scores), visit.score_name],
        key=visit.data_key(f"reference.{hash(tuple(scores))}"),
        persist_state="session",
    )
    own = {visit.score_name: OwnSettings(visit.settings.direction)}
    own |= {name: _own_settings(visit, name, number) for number, name in enumerate(scores, 2)}
    return _run(visit, "scores", Request(tuple(scores), reference=reference, own=tuple(own.items())))


def _own_settings(visit: Visit, name: str, number: int) -> OwnSettings:
    """Labels are read as Markdown, so they give the score's number and not its name."""
    validation = visit.validation
    assert validation is not None
    is_flag = visit.remember(f"is_flag.{name}", None, lambda: validation.is_flag(name))
    key = visit.data_key(f"own.{hash(name)}")
    with st.container(horizontal=True, vertical_alignment="center"):
        say(f"Flag a patient when “{name}” is")
        direction = st.selectbox(
            f"Direction of algorithm {number}",
            _SIDES,
            int(visit.settings.direction == "lower" and not is_flag),
            _SIDES.__getitem__,
            key=f"{key}.direction",
            persist_state="session",
            label_visibility="collapsed",
            width=170,
        )
        threshold = st.number_input(
            f"Cut-off of algorithm {number}",
            value=None,
            format="%.10g",
            placeholder="its yes/no value" if is_flag else "as set in the sidebar, or type a score",
            disabled=is_flag,
            key=f"{key}.threshold",
            persist_state="session",
            label_visibility="collapsed",
            width=400,
        )
    return OwnSettings(direction, threshold)


def group_comparison(visit: Visit) -> Comparison | None:
    chooser, reference_chooser = st.columns(2)
    column = chooser.selectbox(
        "Group column", _other_columns(visit), None, key=visit.data_key("group"), persist_state="session"
    )
    if column is None:
        return _withdraw(
            visit, "groups", "Choose a column with a few values, such as sex, age band or hospital."
        )
    if (usual := _run(visit, "groups", Request(group=column))) is None:
        return None
    names = [name for name, result in usual.results.items() if result is not None]
    reference = reference_chooser.selectbox(
        "Reference group",
        names,
        names.index(usual.reference),
        key=visit.data_key(f"reference.{hash(column)}"),
        persist_state="session",
    )
    _asked(visit)["groups"] = Request(group=column, reference=reference)
    return replace(usual, reference=reference)


def _asked(visit: Visit) -> dict[str, Request]:
    return visit.remember(_ASKED, None, dict)


def _other_columns(visit: Visit) -> list[str]:
    assert visit.loaded is not None
    dataset = visit.loaded.dataset
    return [
        name
        for name in shared_columns(dataset)
        if name not in (visit.score_name, dataset.choices.cohort_score)
    ]


def _withdraw(visit: Visit, kind: str, message: str, tone: Tone = "note") -> Comparison | None:
    _asked(visit).pop(kind, None)
    say(message, tone)
    return None


def _run(visit: Visit, kind: str, request: Request) -> Comparison | None:
    validation, settings = visit.validation, visit.settings
    assert validation is not None
    try:
        comparison = visit.remember(
            kind, (request, validation, settings), lambda: request.run(validation, settings)
        )
    except InputError as error:
        return _withdraw(visit, kind, str(error), "error")
    _asked(visit)[kind] = request
    return comparison
