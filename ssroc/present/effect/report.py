"""The report's section on an effect, and its paragraph of methods."""

from ssroc.present.blocks import Block, Paragraph, notice_blocks
from ssroc.present.effect import answer
from ssroc.present.small_counts import SmallCounts
from ssroc.present.wording import the_rule
from ssroc.stats.effects.result import Effect
from ssroc.stats.numerals import exact_percent, listed
from ssroc.workflow.validation import Validation

TITLE = "The effect, corrected for misclassification"
ROBINS = (
    "Robins JM, Rotnitzky A, Zhao LP. Estimation of regression coefficients when some regressors are not "
    "always observed. J Am Stat Assoc. 1994;89(427):846–866."
)
_BRENNER = (
    "Brenner H, Gefeller O. Use of the positive predictive value to correct for disease misclassification in "
    "epidemiologic studies. Am J Epidemiol. 1993;138(11):1007–1015."
)


def effect_blocks(validation: Validation, small: SmallCounts) -> list[Block | None]:
    effect, study = validation.effect, validation.study
    return [
        Paragraph(f"{answer.sentence(effect, study)} {answer.confounding_sentence(study)}", "answer"),
        *notice_blocks(map(small.in_notice, effect.own_warnings)),
        answer.forest_figure(effect),
        answer.effect_table(effect, study),
        answer.accuracy_table(effect, small),
        answer.tipping_figure(effect),
    ]


def effect_references(effect: Effect) -> list[str]:
    return [_BRENNER] if effect.is_flagged_only else [ROBINS] if effect.has_cohort else []


def effect_methods(validation: Validation, small: SmallCounts) -> str:
    effect, columns = validation.effect, validation.study.effect
    sizes = small.parts([round(one.labeled + one.unlabeled) for one in effect.counts.values()])
    own, other = (
        f"“{effect.groups.labels[group]}” ({sizes[group]} {'patients' if effect.has_cohort else 'charts'})"
        for group in (1, 0)
    )
    measures = ["risk ratio", *([] if effect.is_flagged_only else ["risk difference", "odds ratio"])]
    measures += ["rate ratio"] if columns.person_time else []
    sentences = [
        f"We estimated the {listed(measures)} of the phenotype for {own} against {other}."
        if effect.groups.role == "exposure"
        else f"With the phenotype as the exposure, we estimated the {listed(measures)} of the outcome {own}, "
        f"as opposed to {other}, for patients with the phenotype against those without it.",
        "Each group’s size and number flagged were supplied as totals."
        if validation.study.group_totals
        else "",
        f"Patients with no value of “{effect.groups.column}” were excluded."
        if (effect.groups.members < 0).any()
        else "",
        f"The uncorrected analysis took {the_rule(effect.everyone, validation.score_name)} as the phenotype."
        if "uncorrected" in answer.shown_methods(effect)
        else "",
        *_correction(validation),
        f"The {exact_percent(effect.confidence)} confidence intervals were score intervals for the review’s "
        f"sampling error, combined with the cohort’s own: the usual variance of the log ratio, or of the "
        f"difference{', and Poisson variance for rates' if columns.person_time else ''}.",
        f"Person-time (“{columns.person_time}”) was taken as recorded, and was not corrected."
        if columns.person_time
        else "",
        f"Patients were weighted by “{columns.weight}”, with a robust variance that treats the weights as "
        f"known; there was no other adjustment for confounding."
        if columns.weight
        else "The estimates were not adjusted for confounding.",
        f"Chart review and “{effect.groups.column}” were taken to be free of error.",
    ]
    return " ".join(filter(None, sentences))


def _correction(validation: Validation) -> list[str]:
    effect = validation.effect
    if effect.is_flagged_only:
        return [
            "As only flagged patients were reviewed, we multiplied the observed ratio by the ratio of the "
            "two groups’ PPVs (Brenner and Gefeller, 1993). This allows false positives to differ by group, "
            "and assumes that sensitivity does not; a tipping-point analysis varied the ratio of the "
            "sensitivities."
        ]
    if not effect.has_cohort:
        return [
            "The corrected analysis took the reviewed patients’ verdicts, weighted by the inverse of their "
            "sampling probabilities. It does not assume that misclassification is non-differential."
        ]
    terms = ["the algorithm’s flag" if effect.everyone.is_rule else "a spline in the score"]
    terms += [f"the machine label “{name}”" for name in effect.surrogates]
    terms += [] if effect.everyone.design.strata is None else ["the sampling strata"]
    return [
        "To correct for misclassification, we treated the chart review as the second phase of a two-phase "
        "design, and estimated the cases in each group by augmented inverse probability weighting (Robins et "
        "al., 1994).",
        f"The working model was a penalised logistic regression on {listed(['the group', *terms])}, with "
        f"interactions by group. Sampling weights were post-stratified by "
        f"group{' and flag' if effect.everyone.is_rule else ''}.",
        "The estimator is consistent under the sampling design whether or not that model is right, and does "
        "not assume that misclassification is non-differential.",
    ]
