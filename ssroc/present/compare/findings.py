"""What a comparison found: first the size and direction, then how sure that is, and why."""

import math
from typing import Any, TypeAlias

from ssroc.present.blocks import Paragraph
from ssroc.present.wording import level_text, spoken
from ssroc.stats.analysis.estimators import Method
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.numerals import listed

TOO_FEW = "too few charts"
_USUAL_LEAD = {"score": "auc", "group": "tpr"}
_BETTER = {"tpr": "finds more of the true cases", "ppv": "is right about more of those it flags"}

Row: TypeAlias = dict[Any, Any]


def leading_metric(comparison: Comparison) -> str:
    """Never the one that came out best, which would flatter it."""
    usual = "ppv" if comparison.everyone else "tpr" if are_rules(comparison) else _USUAL_LEAD[comparison.kind]
    return comparison.primary or usual


def are_rules(comparison: Comparison) -> bool:
    return all(one.is_rule for one in comparison.results.values() if one)


def finding_paragraphs(comparison: Comparison, method: Method) -> list[Paragraph]:
    """The leading metric always, and any other whose interval leaves out zero."""
    alpha, lead = 1 - comparison.options.confidence, leading_metric(comparison)
    every = comparison.differences[comparison.differences["method"] == method].to_dict("records")
    tested = [row for row in every if not math.isnan(row["p_value"])]
    is_fixed = comparison.kind == "score" and all(
        one and one.main.is_fixed for one in comparison.results.values()
    )
    always = {lead, *(_BETTER if is_fixed else ())}
    told = [row for row in tested if row["metric"] in always or row["p_value"] < alpha]
    told = [row for row in told if row["metric"] != "auc" or lead == "auc" or not are_rules(comparison)]
    told.sort(key=lambda row: row["metric"] != lead)
    sentences = (
        ["Among the reviewed charts alone (supROC):"]
        if method == "supROC" and not comparison.everyone
        else []
    )
    for name in (name for name in comparison.results if name != comparison.reference):
        own = [row for row in told if row[comparison.kind] == name]
        sizes = [_size(row, level_text(comparison.reference_result) * (row is told[0])) for row in own]
        if not any(row["metric"] == lead for row in own):
            is_analysed = comparison.results[name] is not None
            sizes.append(
                f"{method} cannot compare {spoken(lead)}" if is_analysed else f"{TOO_FEW} to compare"
            )
        sentences.append(f"“{name}” against “{comparison.reference}”: {'; '.join(sizes)}.")
    sureness = _sureness(comparison, told, len(tested), alpha)
    if is_fixed and (
        plain := [_verdict(comparison, row, alpha) for row in tested if row["metric"] in _BETTER]
    ):
        return [Paragraph(" ".join(plain), "answer"), Paragraph(" ".join(sentences)), *sureness]
    return [Paragraph(" ".join(sentences), "answer"), *sureness]


def _verdict(comparison: Comparison, row: Row, alpha: float) -> str:
    """Which of two rules does better, in a clinician's words."""
    pair, better = [f"“{row['score']}”", f"“{comparison.reference}”"], _BETTER[row["metric"]]
    if row["p_value"] >= alpha:
        return f"It is not settled which of {pair[0]} and {pair[1]} {better}."
    winner, loser = pair if row["estimate"] > 0 else pair[::-1]
    return f"{winner} {'probably ' if row['p_holm'] >= alpha else ''}{better} than {loser}."


def _size(row: Row, level: str) -> str:
    key, size = row["metric"], abs(row["estimate"])
    amount = f"{size:.3f}" if key == "auc" else f"{100 * size:.1f} points"
    change = f"{amount} {'higher' if row['estimate'] > 0 else 'lower'}" if size else "the same"
    interval = f"{signed(key, row['lower'])} to {signed(key, row['upper'])}"
    return f"{spoken(key)} is {change} ({level and f'{level} interval '}{interval})"


def _sureness(comparison: Comparison, told: list[Row], tests: int, alpha: float) -> list[Paragraph]:
    def named(rows: list[Row]) -> str:
        whose = " in “{}”" if len(comparison.results) > 2 else ""
        return listed([spoken(row["metric"]) + whose.format(row[comparison.kind]) for row in rows])

    def directed(rows: list[Row]) -> str:
        by_name: dict[str, list[str]] = {}
        for row in rows:
            side = "higher" if row["estimate"] > 0 else "lower"
            by_name.setdefault(row[comparison.kind], []).append(f"{side} {spoken(row['metric'])}")
        return "; ".join(f"“{name}” has {listed(own)}" for name, own in by_name.items())

    def holm(rows: list[Row]) -> str:
        return f"Holm’s p {listed([p_text(row['p_holm']) for row in rows])}"

    clear = [row for row in told if row["p_holm"] < alpha]
    likely = [row for row in told if row["p_value"] < alpha <= row["p_holm"]]
    open_ = [row for row in told if row["p_value"] >= alpha]
    paragraphs = []
    if clear:
        why = (
            "as the primary metric it is not adjusted for the others"
            if all(row["metric"] == comparison.primary for row in clear)
            else f"that holds after allowing for all {tests} comparisons"
        )
        text = f"Chance is an unlikely explanation, and {why} ({holm(clear)})."
        paragraphs.append(Paragraph(text, lead=f"Clear: {directed(clear)}."))
    if likely:
        text = (
            "The interval leaves out zero, but among several comparisons one can do so by chance "
            f"({holm(likely)})."
        ) + (
            ""
            if comparison.primary
            else " A metric that was your one question from the start can be named as primary."
        )
        paragraphs.append(Paragraph(text, lead=f"Suggestive: {directed(likely)}."))
    if open_:
        text = (
            "The interval includes zero, so these charts leave the direction open. That does not show that "
            "there is no difference: it could be as large as either end."
        )
        paragraphs.append(Paragraph(text, lead=f"Not settled for {named(open_)}."))
    return paragraphs


def signed(key: str, value: float) -> str:
    return (f"{value:+.3f}" if key == "auc" else f"{100 * value:+.1f}").replace("-", "−")


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"
