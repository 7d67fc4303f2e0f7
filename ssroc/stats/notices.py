"""Each warning, defined once for the page, the terminal and the report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    code: str
    message: str
    serious: bool = True
    """False for a note on how the analysis was done, which casts no doubt on it."""


_WARNINGS = {
    "few_cases": (
        "The reviewed charts include {count} case{s}, so sensitivity, PPV and AUC are very uncertain. "
        "Review more charts before relying on them; aim for at least {enough} cases."
    ),
    "few_controls": (
        "The reviewed charts include {count} control{s} (no condition), so the false positive rate, NPV "
        "and AUC are very uncertain. Review more charts; aim for at least {enough} controls."
    ),
    "charts_left_out": (
        "{lost:,} of the {reviewed:,} reviewed charts were left out ({reasons}). If they differ from the "
        "rest, the results are biased. Mend the cause if you can, and report the loss."
    ),
    "unresolved_charts": (
        "{count:,} of the {reviewed:,} charts read {verb} unresolved ({reasons}). Leaving such charts "
        "out assumes that they are like the rest. Have a third reader settle what can be, and report the "
        "others."
    ),
    "not_top_of_list": (
        "The charts read in {file} are not the top of their list: {fault}. A part-done list is a random "
        "sample only if it is read in the order drawn, so the results may be biased. Have the rest read."
    ),
    "not_drawn": (
        "{file} has {charts} that this study never drew. Charts that were added by hand, or read for another "
        "study, can make the results far off. Remove them."
    ),
    "checkbox_label": (
        "The label is a REDCap checkbox, which is 0 also for a record that no one opened, and every patient "
        "counts as reviewed. If some were not, blank their labels, or export the form’s “complete” column."
    ),
    "all_labeled": (
        "All {count:,} patients have a label, and most are controls whatever their score. Were all those "
        "charts read? If unread ones were filled in as no, PPV and prevalence are far too low: blank them."
    ),
    "counted_twice": (
        "The cohort file may hold the reviewed patients too, and with no ids they would be counted twice, "
        "which here changes the results. Say whether it does, or give both files a patient id."
    ),
    "unused_chances": (
        "Column “{column}” suggests that the charts’ chances of being picked went by the score. If so, the "
        "results are biased until you say so, or give “{option}” as the sampling probability."
    ),
    "not_random_sample": (
        "The reviewed charts do not look like a random sample of the cohort: their scores are distributed "
        "differently, so the results may be biased. Check that both come from the same patients and the same "
        "version of the algorithm. If charts were picked by a flag, a score or another column, say so "
        "under “How charts were chosen”."
    ),
    "design_assumed": (
        "There is no cohort to check the charts against, and how they were picked was not stated. They were "
        "analysed as if every patient had the same chance of review. If they were picked by the flag or the "
        "score, sensitivity, specificity and prevalence may be far off."
    ),
    "strata_outside_scores": (
        "The scores run from {lowest} to {highest}, so a band starting at {cuts} separates no patients and "
        "changes nothing. Give the scores between the bands on that same scale."
    ),
    "probabilities_follow_score": (
        "The chance of being picked changes only with the score, near {cuts}. If charts were drawn within "
        "bands of score, give the bands (strata) in place of the probabilities: otherwise ssROC smooths "
        "across their borders, which can bias PPV by ten points."
    ),
    "unlabeled_range": (
        "No chart was reviewed with a score {ranges}, although {share} of the cohort is there. {consequence}"
    ),
    "unlabeled_level": (
        "No chart was reviewed with a score {ranges} ({share} of the cohort), so the rate of the "
        "condition there cannot be estimated. {consequence}"
    ),
    "unread_strata": (
        "{share} of the cohort is in strata where no chart was reviewed. Those patients are taken to be like "
        "the rest, which may be wrong. Review some of them."
    ),
    "heavy_chart": (
        "A single chart stands for {share} of the cohort, so the estimates hang on its verdict. Review more "
        "patients like it."
    ),
    "auc_below_half": (
        "The AUC is {auc:.2f}, below one half: {direction} scores go with not having the condition. Check "
        "which label means a case. If the score runs the other way, change the score direction."
    ),
    "perfect_separation": (
        "In the reviewed charts the score separates cases from controls without one error. That rarely holds "
        "in a whole cohort, so quote the intervals, not the estimates. Check that reviewers could not see "
        "the score, and that the score is not made from the label."
    ),
    "constant_score": (
        "Every patient has the same score, so it cannot tell cases from controls. Only the prevalence is "
        "informative. Check that the right column is used as the score."
    ),
    "methods_disagree": (
        "supROC and ssROC are further apart than chance explains, on {metrics}. Check that the charts are a "
        "random sample, and look at the calibration plot and the bandwidth before quoting either."
    ),
    "unusual_bandwidth": (
        "The bandwidth ({chosen:.3g}) is far from the automatic one ({automatic:.3g}). Too wide biases "
        "ssROC, and too narrow makes its intervals unreliable. Use the automatic bandwidth for results you "
        "will quote."
    ),
    "extreme_target": (
        "The {name} target of {target} rests on about {errors:.1f} of the {group}, too few to place the "
        "cut-off, so the intervals may not hold. Choose {advice}, or review more charts."
    ),
    "target_unreachable": (
        "{method} does not reach a PPV of {target} at any cut-off (its highest is {highest}), so it has no "
        "estimates at this operating point. Choose a lower target to compare the methods."
    ),
    "target_missed": (
        "No real cut-off meets the {name} target of {target}: even the strictest has a {name} of {actual}. "
        "Quote that figure for this rule, or use a score that tells the top patients apart."
    ),
    "everyone_flagged": (
        "The cut-off flags every patient, so NPV cannot be estimated. Choose a stricter operating point."
    ),
    "no_one_flagged": (
        "The cut-off flags no patient, so PPV cannot be estimated. Choose a cut-off among the scores, which "
        "run from {lowest} to {highest}."
    ),
    "one_sided_charts": (
        "No reviewed chart is {side} at this cut-off, so {metric} has no direct evidence behind it. Review "
        "some of those patients, or move the cut-off."
    ),
    "few_flagged": (
        "This cut-off flags only {charts}, so the intervals may not hold. Review more flagged patients; aim "
        "for at least {enough}."
    ),
    "steep_rise": (
        "The chance of the condition rises steeply at this cut-off. The spline blurs such a rise, so its "
        "intervals may be too narrow.{remedy}"
    ),
    "rules_with_few_charts": (
        "For {rules}, fewer than {enough} reviewed charts are flagged, so their PPV rests largely on the "
        "other rules’ charts. Review more of their flagged patients before choosing one of them."
    ),
    "incomplete_scores": (
        "{labeled:,} reviewed and {unlabeled:,} unreviewed patients lack one of the scores and were left "
        "out. The comparison holds for patients who have them all."
    ),
    "conflicting_rows": (
        "{count:,} patients have rows that disagree in “{column}”, so they count as having no value there. "
        "Correct the file if they matter."
    ),
    "blank_group": (
        "{labeled:,} reviewed and {unlabeled:,} unreviewed patients have no group and are in none of them. "
        "If they matter, fill in a value such as “unknown”."
    ),
    "too_few_charts": (
        "Too few charts for {groups}: a group needs at least {needs}. "
        "Merge small groups, or review more of their charts."
    ),
    "group_not_analysed": "{name}: {reason}",
    "mixture_not_separated": (
        "The {name} counts do not fall into two distinct groups, so PheNorm’s score may be no better than "
        "the count itself, and is not a probability. Check the columns, and compare it with the plain count."
    ),
    "restricted_cohort": (
        "{count:,} patients with scores unlike any reviewed chart’s were left out. Every figure describes "
        "the remaining {remaining:,} only; in particular, cases among those left out do not count as "
        "missed."
    ),
    "isolated_charts": (
        "For {share} of the cohort ssROC rests on a single chart, whose weight cancels in the published "
        "method, so the {interval} interval may be far too narrow. Use the default interval."
    ),
    "surrogate_unused": "The machine label “{name}” was not used: {reason}.",
    "surrogate_matches_label": (
        "The machine label “{name}” agrees with the reviewers on all {charts:,} charts. If it was made from "
        "their verdicts, or corrected by them, the results are biased and too narrow. Use it as its source "
        "gave it."
    ),
    "surrogate_differs": (
        "At like scores, “{name}” differs between reviewed and unreviewed patients more than chance allows, "
        "so the results may be biased. It may have been corrected by hand, or charts picked by it. Use it as "
        "its source gave it, and give the sampling probabilities if it guided the review."
    ),
    "surrogate_value_unmet": (
        "No reviewed chart has “{value}” in “{name}”, although {share} of the other patients do, so nothing "
        "says what it means. If it means not read, blank it. If the files use different words, make them "
        "agree."
    ),
    "surrogate_missing_for_charts": (
        "{unread:,} of the {charts:,} reviewed charts have no value in {names}. They still count, but the "
        "intervals narrow less; and if they were skipped because of what the chart showed, the results are "
        "biased. Have the same source judge them."
    ),
    "surrogate_part_not_random": (
        "The {read:,} unreviewed patients who have a value in {names} do not look like a random part of the "
        "{size:,}: their scores differ from the rest. Unless they were picked by score alone, the results "
        "may be biased. Have the same source judge a random part."
    ),
    "group_without": (
        "No reviewed chart in the group “{group}” is a {kind}, so what depends on that group’s {kind}s "
        "cannot be estimated. Review more of its charts."
    ),
    "group_few_cases": (
        "The group “{group}” has only {cases} among its reviewed charts, so the effect is very uncertain. "
        "Review more of its charts."
    ),
    "group_heavy_chart": (
        "In the group “{group}”, one chart weighs so much that its verdict sways the effect. Check that "
        "verdict and any extreme weights, and review more charts."
    ),
    "groups_not_as_sampled": (
        "The charts’ mix of “{column}” is unlike the cohort’s. If they were picked by that column too, say "
        "so under “How charts were chosen”. Until then the effect may be biased, above all that from the "
        "charts only."
    ),
    "files_disagree_on_group": (
        "The two files disagree on “{column}” for {patients}. The effect goes by the cohort’s. Correct "
        "whichever is wrong."
    ),
    "group_side_unread": (
        "In the group “{group}”, no {side} patient’s chart was reviewed, so those patients are judged by the "
        "other charts. The interval is wider for that. Review some."
    ),
    "equal_sensitivity": (
        "Only flagged charts were read, so the correction assumes that the algorithm finds the same share of "
        "true cases in both groups. These charts cannot check that. To do without it, review unflagged "
        "charts too."
    ),
    "majority_could_settle": "A majority of their readers agree on {charts}. You can let that settle them.",
    "site_warned": "At “{site}”, {doubts}. That may bias the pooled figures too, so ask the site about it.",
    "sites_identical": (
        "Some summaries have the very same numbers: {sites}. If they are one site under two names, keep one."
    ),
    "site_without_cohort": (
        "No cohort was given for {sites}, so only the charts there count among all patients, and weigh "
        "little. Add the cohort or its totals, or go by the average site."
    ),
    "interval_substituted": (
        "The {interval} interval does not exist for {metrics}, because the replicates do not vary or the "
        "estimate is at 0 or 1. The default interval is shown there instead; consider using it throughout."
    ),
}

_NOTES = {
    "no_unlabeled": (
        "There are no unreviewed patients, so only supROC is given. ssROC needs the scores of patients whose "
        "charts were not read: add them as a second file, or as rows with a blank label."
    ),
    "groups_of_charts": (
        "Only the reviewed charts have a group, so the groups are compared by supROC. For ssROC’s narrower "
        "intervals, add that column to the cohort."
    ),
    "exact_in_part": (
        "Exact (Clopper–Pearson) intervals exist only for plain proportions of charts, which here are "
        "{metrics}. The default interval, from posterior draws, stands in for the rest."
    ),
    "exact_for_none": (
        "Exact (Clopper–Pearson) intervals exist only for plain proportions of charts, and there is none "
        "here. The default interval, from posterior draws, stands in."
    ),
    "blank_left_out": "The effect leaves out {patients} with no value in “{column}”.",
    "effect_of_charts": (
        "Only the reviewed charts have the column “{column}”, so the effect rests on them alone. For a "
        "narrower interval, add it to the cohort, or give each group’s totals for a rule."
    ),
    "surrogate_not_for_effect": (
        "The effect does not use {names}, which the charts have and much of the cohort lacks, or the reverse."
    ),
    "flagged_only": "Every patient here is flagged, so only PPV is given.",
    "no_totals": "Charts were picked by the flag, so without the cohort’s totals only PPV and NPV are given.",
    "few_unlabeled": (
        "There are fewer than ten unreviewed patients for each reviewed one ({unlabeled:,} and {labeled:,}), "
        "so ssROC uses all the scores and gains less than usual. Add the rest of the cohort if you have it."
    ),
    "filtered": (
        "Only patients whose {conditions} are included, and every figure describes them alone: cases among "
        "the others do not count as missed."
    ),
    "second_reviewer_assumed": (
        "{file} shares {charts} with an earlier file and differs on some, so it was taken as another "
        "reviewer’s. If it is a corrected copy, let it replace the earlier one: the agreement shown is false."
    ),
    "verdicts_changed": (
        "{file} reverses the same reviewer’s earlier verdict on {charts}, and the later one was used. If "
        "two people shared one list, only the second counts."
    ),
    "all_scores_used": "ssROC’s estimates are for the whole cohort, the reviewed patients included.",
    "nothing_restricted": (
        "Restricting the cohort left no one out, as no large range of scores lacks a chart. If only some "
        "patients could have been picked for review, remove the others from the cohort file."
    ),
    "yes_no_rule": (
        "The score is a yes/no rule, so it is evaluated as it stands, with its own false positive rate. "
        "No target or bandwidth applies."
    ),
    "coarse_score": (
        "The score takes only {levels} values, so a target cannot be met exactly. "
        "Each method is read at a real cut-off, {choice}, and shown with the rates that it really has."
    ),
    "tied_cutoff": (
        "Rates move in steps here, as scores are tied or few, so no real cut-off has a {name} of exactly "
        "{target}. The rule that you can deploy has a {name} of {actual}."
    ),
    "surrogate_partial": (
        "{read:,} of the {size:,} unreviewed patients have a value in {names}, and are taken to be a "
        "random part. Their scores look like one. The intervals allow for its size."
    ),
    "one_case_missed": (
        "The rule misses just one reviewed case. Wilson’s interval, which supROC gives for sensitivity, then "
        "ends a little too far below 100%."
    ),
    "site_without_cutoff": "Only a yes or no came from {sites}, which is taken to be the others’ cut-off.",
    "algorithm_unnamed": "No algorithm is named by {sites}, so check that every site ran the same one.",
    "bandwidth_unused": "With a machine label the data choose the smoothness, so the bandwidth was not used.",
    "chosen_cutoff": (
        "This cut-off is the one that looks best in these same charts, so its accuracy tends to be a little "
        "optimistic. Confirm it on fresh charts before deploying it."
    ),
}

GAP_CONSEQUENCES = {
    "unlabeled_range": "ssROC fills the gap from the nearest charts, which may be wrong. Review some there.",
    "unlabeled_level": "ssROC borrows the nearest score’s rate. Only the default interval allows for that.",
    "unestimable": (
        "What depends on those patients cannot be estimated, and any supROC figure describes the reviewed "
        "charts only. Review some of them, or restrict the cohort to the scores that were reviewed."
    ),
}
REAL_CUTOFFS = {
    "fpr": "the loosest that stays within the FPR target (or the strictest, if none does)",
    "tpr": "the strictest that reaches the sensitivity target",
    "ppv": "the loosest that reaches the PPV target",
    "youden": "the one with the best Youden index",
}


def notice(code: str, **details: object) -> Notice:
    return Notice(code, (_WARNINGS | _NOTES)[code].format(**details), serious=code in _WARNINGS)
