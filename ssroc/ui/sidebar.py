"""The sidebar: the settings, which hold across pages, and the buttons for the study as a whole."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import exact_percent, score_text
from ssroc.stats.recalibration.choice import choose_recalibration
from ssroc.stats.recalibration.kernel import automatic_bandwidth
from ssroc.stats.recalibration.surrogates import usable_columns
from ssroc.stats.roc import METRICS
from ssroc.stats.settings import FEWEST_REPLICATES, MOST_REPLICATES
from ssroc.ui import controls, session
from ssroc.ui.data.questions import answer
from ssroc.ui.data.sampling import picked_by_box, totals_form
from ssroc.ui.display import caption, say
from ssroc.ui.download import download_button
from ssroc.ui.persistence import keeping_controls
from ssroc.ui.server.tabs import redrawer
from ssroc.ui.session import Visit
from ssroc.workflow import study_file

_DESIGNS = _UNSAID, _RANDOM, _STRATA, _COLUMN, _PROBABILITIES = (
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
        "charts picked by a flag or column": visit.validation.data.dataset.stratifying_columns,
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
                probability=NO_COLUMN if visit.study.inputs.choices.probability else None,
                picked_by=(NO_COLUMN,) if picked else (),
                picked_at_random=is_random,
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
    controls.radio("Charts were drawn", _DESIGNS, kind, switch)
    if kind == _UNSAID or visit.study.details.selection:
        controls.text(
            "How, in your own words, for the report",
            visit.study.details.selection,
            lambda text: visit.edit(details=replace(visit.study.details, selection=text)),
            live=True,
        )
    if settings.strata or (kind == _STRATA and not is_by_totals):
        _strata_box(visit)
    if (said.cohort_size or (is_by_totals and kind != _UNSAID)) and not dataset.choices.has_zeros_to_add:
        totals_form(visit, "sidebar totals")
    if kind == _COLUMN:
        picked_by_box(visit)
    elif kind == _PROBABILITIES:
        names = dict.fromkeys([*dataset.labeled_rows.table.columns, *filter(None, [column])])
        answer(visit, "probability", names, column)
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


_KINDS = {
    "fpr": "False positive rate",
    "tpr": "Sensitivity",
    "ppv": "PPV",
    "youden": "Youden’s index",
    "threshold": "A score that I type",
}
# Label, then lowest and highest in percent.
_SLIDERS = {
    "fpr": ("FPR target", (0.5, 50.0)),
    "tpr": ("Sensitivity target", (10.0, 99.5)),
    "ppv": ("PPV target", (5.0, 99.5)),
}
_INTERVALS = {
    "adjusted": "Expanded percentile (recommended)",
    "exact": "Exact (Clopper–Pearson)",
    "logit": "Logit, as published",
    "wald": "Wald, as published",
}
_DIRECTIONS = {"higher": "Higher means case", "lower": "Lower means case"}
_RECALIBRATIONS = {"kernel": "Kernel, as published", "spline": "Spline"}
_BANDWIDTHS = (0.002, 0.2)


def settings_controls(visit: Visit) -> None:
    validation, settings = visit.validation, visit.study.main_settings
    caption(validation.data.source)
    main = st.container()  # so that the panels below keep their place, and stay open
    has_choice = False
    with main, suppress(InputError):  # the page says why
        sample, cohort, _ = prepared = validation.prepared
        cutoff_controls(visit, cohort, visit.set)
        smooths = choose_recalibration(*prepared).smooths
        if smooths and usable_columns(sample, cohort):
            caption("With a machine label, ssROC uses the spline, which has no bandwidth to choose.")
        elif (has_choice := smooths and cohort.size > len(sample)) and settings.recalibration == "kernel":
            _bandwidth(visit)
    unusual = {
        "the spline, which has no bandwidth": has_choice and settings.recalibration == "spline",
        "lower means case": settings.direction == "lower",
    }
    if folded := [*design_in_force(visit), *(words for words, is_set in unusual.items() if is_set)]:
        with main:
            caption(f"Also set below: {'; '.join(folded)}.")
    with st.expander("How charts were chosen"):
        design_controls(visit)
    with st.expander("Advanced"):
        if has_choice:
            _recalibration(visit)
        _advanced(visit)


def cutoff_controls(visit: Visit, cohort: Cohort, apply: Callable[..., None]) -> None:
    if cohort.is_rule:
        caption("A yes/no rule has no cut-off or bandwidth to choose.")
        return
    settings = visit.study.main_settings
    kind, value = settings.target.kind, settings.target.value
    typical = settings.sign * float(score_text(float(cohort.quantile(0.8)), 2))
    firsts = {"fpr": 0.1, "tpr": 0.8, "ppv": 0.8, "youden": True, "threshold": typical}
    controls.select(
        "Choose the cut-off by",
        _KINDS,
        kind,
        lambda chosen: apply(**{chosen: firsts[chosen]}),
        help="Fix one rate and see what the others come to. Youden’s index is the cut-off with the largest "
        "sensitivity plus specificity.",
    )
    if kind == "threshold":
        controls.number(
            "Cut-off score",
            value,
            lambda score: apply(threshold=score),
            step=1.0 if typical.is_integer() else 0.01,
            format="%.10g",
            help=METRICS[kind].meaning,
        )
    elif kind in _SLIDERS:
        target_control(kind, value, lambda rate: apply(**{kind: rate}))


def target_control(kind: str, rate: float, apply: controls.Apply) -> None:
    label, usual = _SLIDERS[kind]
    controls.slid_or_typed(
        f"{label}, %",
        round(100 * rate, 6),
        lambda percent: apply(round(percent / 100, 8)),
        usual,
        (0.001, 99.999),
        step=0.5,
        help=METRICS[kind].meaning,
    )


def _recalibration(visit: Visit) -> None:
    controls.select(
        "Recalibration",
        _RECALIBRATIONS,
        visit.study.settings.recalibration,
        lambda chosen: visit.set(recalibration=chosen, bandwidth=None),
        help="How ssROC learns the chance of the condition at each score. The spline is smoother where the "
        "data allow, which usually saves charts. Choose before you look at the results.",
    )


def _bandwidth(visit: Visit) -> None:
    chosen, automatic = visit.study.settings.bandwidth, automatic_bandwidth(*visit.validation.prepared[:2])
    with suppress(InputError, MemoryError):  # the page says so, and the settings must stay in reach
        automatic = visit.validation.result.analysis.automatic_bandwidth  # under the design's weights
    bandwidth_control(chosen, automatic, lambda bandwidth: visit.set(bandwidth=bandwidth))


def bandwidth_control(chosen: float | None, automatic: float, apply: controls.Apply) -> None:
    shown = float(chosen or max(round(automatic, 3), _BANDWIDTHS[0]))
    controls.slid_or_typed(
        "Bandwidth",
        shown,
        lambda bandwidth: apply(round(bandwidth, 8)),
        _BANDWIDTHS,
        (0.0001, 1.0),
        step=0.001,
        help="How widely ssROC pools neighbouring charts, as a share of the cohort. Wider is smoother but "
        "more biased.",
    )
    controls.toggle(
        f"Automatic ({automatic:.3f})",
        chosen is None,
        lambda is_on: apply(None if is_on else shown),
        name="automatic",
    )


def _advanced(visit: Visit) -> None:
    settings = visit.study.main_settings
    controls.number(
        "Replicates",
        settings.replicates,
        lambda count: visit.set(replicates=count),
        (FEWEST_REPLICATES, MOST_REPLICATES),
        step=100,
        help="How many times the charts are reweighted to find the intervals. More is steadier and slower.",
    )
    levels = {level: exact_percent(level) for level in sorted({0.8, 0.9, 0.95, 0.99, settings.confidence})}
    controls.select(
        "Confidence level", levels, settings.confidence, lambda level: visit.set(confidence=level)
    )
    controls.select(
        "Interval",
        _INTERVALS,
        settings.interval,
        lambda interval: visit.set(interval=interval),
        help="The published intervals miss the truth more often than they claim. The recommended one is "
        "built to keep its promise. The exact one is for plain proportions, if your protocol prescribes it.",
    )
    hint = "The same seed always gives the same intervals."
    if settings.seed < 2**53:  # the most that a browser can hold
        controls.number("Seed", settings.seed, lambda seed: visit.set(rng=seed), (0, 2**31), help=hint)
    direction_control(visit, visit.set)


def direction_control(visit: Visit, apply: Callable[..., None]) -> None:
    chosen = visit.study.main_settings.direction
    controls.select("Score direction", _DIRECTIONS, chosen, lambda side: apply(direction=side))


def sidebar(visit: Visit, *, has_settings: bool) -> None:
    with st.sidebar:
        if has_settings and visit.study.phenotypes.items:
            say(visit.study.phenotypes.open, lead="Phenotype:")
        if has_settings and visit.validation.data.is_ready:
            settings_controls(visit)
        elif has_settings:
            caption("Settings appear here once data are loaded.")
        else:
            caption(visit.validation.data.source or "No file is loaded.")
        if visit.has_study:
            keeping_controls(visit)
            _download_button(visit)
        if visit.has_study or visit.removal:
            _clear_button()


def _download_button(visit: Visit) -> None:
    made, redraw = [], redrawer()

    def make() -> bytes:
        made.append((validation := visit.validation).study)
        return study_file.to_bytes(validation)

    def mark_saved() -> None:
        visit.saved = made[-1]
        redraw()

    name = f"{'simulated-' if visit.validation.is_simulated else ''}study{study_file.SUFFIX}"
    download_button("Download study", make, name, on_served=mark_saved)
    if visit.data.inputs.files and not visit.validation.is_simulated:
        caption(study_file.HOLDS_PATIENT_DATA)


def _clear_button() -> None:
    with st.popover("Clear my data"):
        caption(
            "This forgets your files, settings and results. A saved study stays, and can bring them back."
        )
        st.button("Yes, clear everything", on_click=session.clear, type="primary")
