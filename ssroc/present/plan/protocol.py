"""The protocol, for an ethics application. What only the user knows is a marked blank."""

from ssroc.present.blocks import Block, Paragraph, Report, Section
from ssroc.present.effect.report import ROBINS
from ssroc.present.plan import sizes
from ssroc.present.plan.sizes import rate_text, sides_text
from ssroc.present.report.methods import BEGG_AND_GREENES
from ssroc.present.report.numbering import Numbers
from ssroc.present.review.adaptive import goal_text, stopping_conditions
from ssroc.present.wording import CITATION, spoken
from ssroc.stats.numerals import counted, exact_percent, listed
from ssroc.stats.planning.stopping import FEWEST_CHARTS, USUAL_WAVE
from ssroc.version import __version__
from ssroc.workflow.study import Protocol, Study

_WILSON = (
    "Wilson EB. Probable inference, the law of succession, and statistical inference. J Am Stat Assoc. "
    "1927;22(158):209–212."
)
_CLOPPER = (
    "Clopper CJ, Pearson ES. The use of confidence or fiducial limits illustrated in the case of the "
    "binomial. Biometrika. 1934;26(4):404–413."
)
_NEYMAN = (
    "Neyman J. On the two different aspects of the representative method. J R Stat Soc. 1934;97(4):558–625."
)
_POCOCK = (
    "Pocock SJ. Group sequential methods in the design and analysis of clinical trials. Biometrika. "
    "1977;64(2):191–199."
)
_STARD = (
    "Bossuyt PM, Reitsma JB, Bruns DE, et al. STARD 2015: an updated list of essential items for reporting "
    "diagnostic accuracy studies. BMJ. 2015;351:h5527."
)


def blank(what: str) -> str:
    return f"[TO COMPLETE: {what}]"


def build_protocol(study: Study, protocol: Protocol) -> Report:
    parts: dict[str, list[Block]] = {
        "Objective": [_objective(study, protocol)],
        "Setting and patients": [_setting(study)],
        "Case definition": [_case_definition(protocol)],
        "Sampling": [_sampling(protocol)],
        "Sample size": [
            Paragraph(sizes.size_sentence(protocol), "answer"),
            _size(protocol),
            *([sizes.designs_table(protocol)] if protocol.draft.is_adaptive else []),
            sizes.precision_figure(protocol),
            sizes.other_assumptions(protocol),
        ],
        "Blinding": [_blinding(study)],
        "Second readers": [_readers(study, protocol)],
        "Stopping rule": [_stopping_rule(protocol)],
        "Analysis": [_analysis(protocol)],
        "Ethics and data protection": [
            Paragraph(blank("the approval or waiver, and how the patients’ data will be protected"))
        ],
        "References": list(map(Paragraph, _references(protocol))),
    }
    numbers, phenotype = Numbers(), study.details.phenotype.strip()
    return Report(
        "Validation protocol" + (f": {phenotype}" if phenotype else ""),
        f"Made with ssroc {__version__} on {protocol.made}.",
        [Section(title, list(numbers.given_to(blocks))) for title, blocks in parts.items()],
    )


def _joined(*sentences: str) -> Paragraph:
    return Paragraph(" ".join(filter(None, sentences)))


def _given(study: Study, key: str, otherwise: str) -> str:
    return study.details.given.get(key, "").rstrip(".") or blank(otherwise)


def _objective(study: Study, protocol: Protocol) -> Paragraph:
    question, cutoff = protocol.draft.question, protocol.draft.cutoff
    side = "at or above" if protocol.direction == "higher" else "at or below"
    flagged = (
        f"A patient is flagged if their score is {side} "
        f"{blank('the cut-off') if cutoff is None else f'{cutoff:.10g}'}."
    )
    return _joined(
        f"We will validate an algorithm for {_given(study, 'phenotype', 'the condition')} against chart "
        f"review, the reference standard.",
        f"The algorithm is {_given(study, 'algorithm', 'the algorithm and its version')}.",
        flagged if question.assumed.has_score else "",
        f"The aim is to know {goal_text(question.goal)}, with {exact_percent(question.confidence)} "
        f"confidence.",
        f"The ratio compares the condition’s risk by {blank('the exposure')}, corrected for the algorithm’s "
        f"errors."
        if question.goal.is_for_effect
        else "",
        ""
        if question.needs_unflagged
        else "The positive predictive value (PPV) says nothing of the cases that the algorithm misses.",
    )


def _setting(study: Study) -> Paragraph:
    return _joined(
        f"Setting and eligibility: "
        f"{_given(study, 'setting', 'the source of the records, and who is eligible')}.",
        f"Dates: {_given(study, 'dates', 'the dates of the records and of the review')}.",
    )


def _case_definition(protocol: Protocol) -> Paragraph:
    return _joined(
        f"A chart is a case if it meets this definition: "
        f"{protocol.definition.rstrip('.') or blank('what counts as a case')}.",
        "Each chart is judged a case, a control, unsure or unavailable.",
    )


def _sampling(protocol: Protocol) -> Paragraph:
    question, charts = protocol.draft.question, protocol.charts
    assumed = question.assumed
    if protocol.draft.is_adaptive:
        by = ["bands of score" if assumed.has_score else "the flag"]
        by += ["the machine label"] if assumed.reader_sensitivity else []
        by += ["the exposure"] if question.goal.is_for_effect else []
        return _joined(
            f"Sampling is adaptive, in waves. The cohort is stratified by {listed(by)} before any chart is "
            f"read, and charts are drawn at random within the strata.",
            "Each wave goes to the strata that tell most about the aim, by the verdicts until then (Neyman "
            "allocation).",
            ""
            if question.needs_unflagged
            else "A few unflagged charts are read too, but too few to tell how many cases are missed.",
        )
    where = (
        "separately from the flagged and the unflagged patients (stratified sampling)"
        if charts.unflagged
        else "from the flagged patients"
    )
    return _joined(
        f"We will draw {sides_text(charts.to_request)}. They are drawn at random, without replacement, "
        f"{where}.",
        "They are read in random order. A chart that is unobtainable is counted, and is not replaced.",
    )


def assumptions_text(protocol: Protocol) -> str:
    question = protocol.draft.question
    assumed, is_adaptive = question.assumed, protocol.draft.is_adaptive
    parts = [f"PPV is {rate_text(assumed.ppv)}"]
    if question.needs_unflagged and assumed.sensitivity:
        parts.append(f"sensitivity is {rate_text(assumed.sensitivity)}")
    if assumed.share_flagged and (question.needs_unflagged or assumed.cohort_size):
        parts.append(
            f"{rate_text(assumed.share_flagged)} of "
            f"{f'{assumed.cohort_size:,} ' if assumed.cohort_size else ''}patients are flagged"
        )
    if question.goal.is_for_effect:
        parts += [f"{rate_text(assumed.share_exposed)} are exposed", "the true ratio is 1"]
    if is_adaptive and assumed.has_score:
        parts.append("the score is normal among cases and among controls")
    if is_adaptive and assumed.reader_sensitivity and assumed.reader_specificity:
        parts.append(
            f"a machine label is {rate_text(assumed.reader_sensitivity)} sensitive and "
            f"{rate_text(assumed.reader_specificity)} specific"
        )
    parts.append(
        f"{rate_text(assumed.unobtainable)} of charts are unobtainable"
        if assumed.unobtainable
        else "every chart can be obtained"
    )
    return listed(parts)


def _size(protocol: Protocol) -> Paragraph:
    question = protocol.draft.question
    interval = "the exact (Clopper–Pearson) interval" if question.is_exact else "Wilson’s interval"
    if protocol.draft.is_adaptive:
        how = (
            "The number to expect comes from the large-sample variance under Neyman allocation, with an "
            "allowance for small counts."
        )
    elif question.goal.is_for_effect:
        how = (
            "The size is that at which the ratio’s interval is narrow enough at the expected counts of cases."
        )
    elif question.needs_unflagged:
        how = (
            "The size comes from the binomial chances of the counts of cases on each side, with the charts "
            "shared by Neyman allocation."
        )
    elif question.goal.at_least:
        how = (
            f"The size is the least at which, by the binomial distribution, the lower end of {interval} "
            f"reaches the performance goal with a power of {exact_percent(question.power)} or more."
        )
    else:
        how = f"The size is the least at which {interval} is narrow enough at that PPV."
    return _joined(
        f"We assume that {assumptions_text(protocol)}.",
        f"These figures come from {blank('a pilot, an earlier study or judgement')}.",
        how,
        sizes.chance_sentence(protocol),
    )


def _blinding(study: Study) -> Paragraph:
    shown = listed(["the patient’s id", *(f"“{name}”" for name in study.team.columns), "the case definition"])
    return _joined(
        f"Readers are given {shown}. They are not shown a score, a flag, a machine label or another reader’s "
        f"verdict.",
        "Where most charts are flagged, a reader may guess as much.",
        f"Readers and their training: {_given(study, 'reviewers', 'who will read the charts')}.",
    )


def readers_text(readers: int, overlap: float) -> str:
    if readers == 1:
        return "1 reader"
    return f"{readers} readers, with {exact_percent(overlap)} of charts read twice"


def _readers(study: Study, protocol: Protocol) -> Paragraph:
    if protocol.readers == 1 or not protocol.overlap:
        return _joined(
            f"The charts go to {counted(protocol.readers, 'reader')}. Each is read once, so agreement is not "
            f"measured.",
            "A further reader may settle a chart that is unsure.",
        )
    return _joined(
        f"The charts are shared among {protocol.readers} readers. A random {exact_percent(protocol.overlap)} "
        f"go to two of them, who read independently.",
        "Agreement is measured by Cohen’s kappa, before adjudication.",
        "A third reader, who sees their verdicts, settles each chart on which they disagree or are unsure.",
    )


def _stopping_rule(protocol: Protocol) -> Paragraph:
    if not protocol.draft.is_adaptive:
        return _joined(
            "There is no interim analysis. The review ends when every chart that was drawn has been read, or "
            "found unobtainable.",
            f"So no more than {sum(protocol.charts.to_request):,} charts are opened.",
        )
    conditions = " and ".join(stopping_conditions(protocol.stopping, is_past=False))
    return _joined(
        f"The goal is checked after each wave, of about {USUAL_WAVE} charts for each reader. The review "
        f"ends, after no fewer than {FEWEST_CHARTS} charts, once {conditions}.",
        f"It ends in any case at {protocol.charts.most_to_request:,} charts, the unobtainable ones included.",
    )


def _analysis(protocol: Protocol) -> Paragraph:
    question, level = protocol.draft.question, exact_percent(protocol.draft.question.confidence)
    assumed, kind = question.assumed, "an exact (Clopper–Pearson)" if question.is_exact else "a Wilson"
    terms = listed(
        [
            "the score" if assumed.has_score else "the flag",
            *(["the machine label"] if assumed.reader_sensitivity else []),
        ]
    )
    semi_supervised = (
        f"semi-supervised ROC analysis (Gao et al., 2024), in which the chance of the condition is fitted "
        f"from {terms}, and summed over the cohort"
    )
    if protocol.draft.is_adaptive and _is_semi_supervised(protocol):
        how = [
            f"Accuracy is estimated by {semi_supervised}.",
            f"The {level} confidence intervals are percentile intervals of draws from an approximate "
            f"posterior.",
        ]
    else:
        how = [
            f"PPV is the proportion of flagged charts that are cases, with {kind} {level} confidence "
            f"interval."
        ]
        if question.needs_unflagged:
            how.append(
                "Sensitivity, specificity and prevalence are estimated by applying the predictive values to "
                "the numbers flagged and not flagged (Begg and Greenes, 1983), with percentile intervals of "
                "draws from an approximate posterior."
            )
        how += (
            [f"As a secondary analysis, we also use {semi_supervised}."]
            if _is_semi_supervised(protocol)
            else []
        )
    levels = [
        f"the lower end of the interval for {spoken(key)} is at least {exact_percent(one)}"
        for key, one in question.goal.at_least.items()
    ]
    return _joined(
        *how,
        f"The performance goal is met if {listed(levels)}."
        if levels and not protocol.draft.is_adaptive
        else "",
        "The risk ratio is corrected by augmented inverse probability weighting (Robins et al., 1994), which "
        "lets the errors differ by exposure."
        if question.goal.is_for_effect
        else "",
        "A chart with no agreed, definite verdict counts as not reviewed, and the worst and best case for "
        "such charts is reported.",
        f"The analysis uses ssroc {__version__}. The report follows STARD 2015, and lists each departure "
        f"from this protocol.",
    )


def _is_semi_supervised(protocol: Protocol) -> bool:
    assumed = protocol.draft.question.assumed
    return assumed.has_score or assumed.reader_sensitivity is not None


def _references(protocol: Protocol) -> list[str]:
    question, is_adaptive = protocol.draft.question, protocol.draft.is_adaptive
    cited = {
        _STARD: True,
        _CLOPPER if question.is_exact else _WILSON: not (is_adaptive and _is_semi_supervised(protocol)),
        BEGG_AND_GREENES: question.needs_unflagged and not (is_adaptive and _is_semi_supervised(protocol)),
        CITATION: _is_semi_supervised(protocol),
        _NEYMAN: is_adaptive or question.needs_unflagged,
        _POCOCK: is_adaptive and question.goal.at_least,
        ROBINS: question.goal.is_for_effect,
    }
    return sorted(text for text, is_cited in cited.items() if is_cited)
