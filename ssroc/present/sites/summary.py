"""All that a summary holds, in words for a privacy officer."""

from ssroc.present.blocks import TextTable
from ssroc.present.wording import metric_name
from ssroc.stats.numerals import listed, percent, score_text
from ssroc.stats.sites.summary import DOUBTS, PRIVACY, Rate, Rule, Summary, cutoff_text

METHODS = {
    "charts alone": "the charts alone",
    "levels": "the share of cases at each value of the rule or score",
    "kernel": "ssROC with the kernel",
    "spline": "ssROC with the spline",
    "surrogate": "ssROC with a machine label",
}


def share_text(key: str, share: float) -> str:
    """No finer than a summary is."""
    is_near_an_end = 1e-9 < min(share, 1 - share) < 0.01
    return f"{share:.{2 + is_near_an_end}f}" if key == "auc" else percent(share, int(is_near_an_end))


def range_text(key: str, rate: Rate) -> str:
    return f"{share_text(key, rate.lower)} to {share_text(key, rate.upper)}"


def rate_text(key: str, rate: Rate) -> str:
    return f"{share_text(key, rate.estimate)} ({range_text(key, rate)})"


def rule_text(rule: Rule) -> str:
    flags = "a yes/no rule" if rule.cutoff is None else f"score {cutoff_text(rule)}"
    return f"“{rule.algorithm}”, {flags}" if rule.algorithm else flags


def contents_table(summary: Summary) -> TextTable:
    corrected = [
        f"{metric_name(key)} {share_text(key, one.estimate)} ± {share_text(key, one.standard_error)}"
        for key, one in summary.for_pooling.items()
    ]
    share = summary.share_flagged
    error = f" (± {percent(share.standard_error)})" if share.standard_error > 0 else ""
    one_side = {0.0: "none of them flagged", 1.0: "all of them flagged"}
    flagged = one_side.get(share.estimate, f"of whom {percent(share.estimate)} are flagged{error}")
    rows = [
        ["Site", summary.site + (" (simulated)" if summary.is_simulated else "")],
        ["Rule", rule_text(summary.rule)],
        ["Patients", f"{summary.patients:,}, {flagged}"],
        [
            "Charts",
            f"{summary.charts:,}, picked {summary.charts_picked}, analysed by {METHODS[summary.method]}",
        ],
        [
            "Results",
            "; ".join(f"{metric_name(key)} {rate_text(key, one)}" for key, one in summary.accuracy.items()),
        ],
        ["For pooling", f"Adjusted for adding to other sites, and not for quoting: {'; '.join(corrected)}"],
    ]
    if not summary.is_whole:
        uncounted = (
            ". Any patients on the other side of the cut-off are not counted"
            if share.estimate in one_side
            else ""
        )
        rows.append(
            [
                "Left out",
                f"The other measures are unknown here, or rest on too few patients to share{uncounted}",
            ]
        )
    if bands := summary.score_bands:
        borders = listed([score_text(border, 15) for border in bands.borders])
        rows.append(
            [
                "Scores",
                f"The share of patients in each of {len(bands.shares_of_patients)} bands, parted at "
                f"{borders}",
            ]
        )
    rows.append(["Warnings", listed([DOUBTS[code] for code in summary.warnings]).capitalize() or "None"])
    return TextTable(
        "All that this summary holds",
        ["Part", "What it says"],
        rows,
        PRIVACY,
        numeric=False,
    )
