"""A user's program, written against release 0.3.0 (commit 194f511) as its docs/reference.md describes it.

It uses what that release added to the earlier programs', and must never be edited to suit a later version.
Run under the release, `python -m tests.release.program_0_3 > released_0_3.json` recorded what later ones are
held to.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ssroc
from tests.release import program
from tests.release.program import QUICK, columns, command, estimates, of_data, paths

BOTH = "labeled.csv cohort.csv"
TOTALS = "--cohort-size 1800 --cohort-flagged 600"
COMMANDS = [
    f"analyze {BOTH} --picked-by sex --picked-by old>=0.5 --details {QUICK}",
    f"analyze labeled.csv --picked-at-random --save-study random.ssroc {QUICK}",
    f"analyze sheet.csv --score rule --picked-by rule {TOTALS} --save-study sheet.ssroc {QUICK}",
    "analyze sheet.ssroc",
    "analyze sheet.ssroc --cohort-size= --cohort-flagged= --picked-by=",
    f"analyze labeled.csv --picked-by score>=0.5 {TOTALS} --threshold 0.5 {QUICK}",
    f"analyze bare.csv --flagged-only {QUICK}",
    f"analyze bare.csv listed.csv --flagged-list --definition 7 --cohort-size 1800 {QUICK}",
    f"analyze tally.csv --chart-count charts --score rule --picked-at-random {QUICK}",
    f"analyze blanks.csv cohort.csv --score rule --blank-score zero {QUICK}",
    f"analyze sure.csv --score sure --predicted-class answer --picked-at-random {QUICK}",
    f"analyze nameless.csv nameless_cohort.csv --reviewed-in-cohort {QUICK}",
    f"subgroups {BOTH} --group sex --picked-by sex --details {QUICK}",
    f"compare {BOTH} --score score --score old --picked-by sex --details {QUICK}",
    # What the release itself wrote.
    f"analyze aimed-wave-1.csv cohort.csv {QUICK}",
    "analyze aimed-8.ssroc",
    "analyze aimed-8.ssroc --worklist aimed-wave-1.csv",
    "analyze page-8.ssroc",
    "analyze page-8.ssroc --save-study again.ssroc",
    "analyze again.ssroc",
]
WRITERS = {
    "sample cohort.csv --within tpr=0.1 --at-least ppv=0.6 --most 300 --output a.csv "
    "--save-study a.ssroc": None,
    "sample cohort.csv --within ppv=0.2 --each sex --threshold 0.5 --charts 40 --output b.csv": 40,
    "sample cohort.csv --score rule --flagged 30 --unflagged 20 --assumed-ppv 0.7 --assumed-missed 0.1 "
    "--output c.csv": 50,
    "sample cohort.csv --charts 10 --each sex --output d.csv": 20,
    "sample aimed-8.ssroc --worklist aimed-wave-1.csv --charts 25 --output e.csv": 25,
    "sample aimed-wave-1.csv cohort.csv --charts 25 --output f.csv": 25,
}
SUMMARIES = [
    f"analyze {BOTH} --only sex=f --threshold 0.5 --study-algorithm A --site F --summary f.json {QUICK}",
    f"analyze {BOTH} --only sex=m --like north-1.json --site M --summary m.json {QUICK}",
]


def prepare():
    """More shapes of the same simulated patients."""
    own, cohort = pd.read_csv("labeled.csv"), pd.read_csv("cohort.csv")
    tables = {
        "sheet": own[["id", "rule", "label"]],
        "bare": own[["id", "label"]],
        "listed": pd.DataFrame({"cohort_definition_id": 7, "id": cohort.id[cohort.rule == 1]}),
        "tally": own.value_counts(["rule", "label"]).rename("charts").reset_index(),
        "blanks": own[["id", "label"]].assign(rule=own.rule.where(own.rule == 1)),
        "sure": own[["id", "label"]].assign(
            sure=np.maximum(own.score, 1 - own.score), answer=np.where(own.score >= 0.5, "yes", "no")
        ),
        "nameless": own[["score", "label"]],
        "nameless_cohort": cohort[["score"]],
    }
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)


def keys(record):
    return {k: v for k, v in paths(record).items() if "efficiency" not in k and "warnings[]" not in k}


def commands():
    prepare()
    words = command("pool --help")[1].replace("[", " ").replace("]", " ").split()
    seen = {"flags": program.flags() | {"pool": {word: True for word in words if word.startswith("--")}}}
    for line in COMMANDS:
        status, out, err = command(f"{line} --json")
        assert status == 0, (line, err)
        record = json.loads(out)
        # The spline may improve, and with it any forecast.
        is_spline = record["settings"]["recalibration"] == "spline"
        rows = [row for row in record["estimates"] if row["method"] == "supROC" or not is_spline]
        seen[line] = {
            "keys": {key: kind for key, kind in keys(record).items() if "remaining." not in key},
            **{key: record[key] for key in ("format_version", "settings", "counts", "agreement")},
            "unresolved": record.get("unresolved", {}).get("count"),
            "estimates": estimates(rows),
            "review": {key: one for key, one in record.get("review", {}).items() if key != "remaining"},
        }
    for line, rows in WRITERS.items():
        status, _, err = command(line)
        assert status == 0, (line, err)
        written = pd.read_csv(line.split("--output ")[1].split()[0])
        seen[line] = [columns(written), rows and len(written)]
    for line in SUMMARIES:
        status, _, err = command(line)
        assert status == 0, (line, err)
        summary = json.loads(Path(line.split("--summary ")[1].split()[0]).read_text(encoding="utf-8"))
        seen[line] = [keys(summary), {key: summary[key] for key in ("site", "rule", "patients", "charts")}]
    status, out, err = command("pool f.json m.json north-1.json --json --report pooled.html")
    assert status == 0, err
    pooled = json.loads(out)
    seen["pool"] = [keys(pooled), pooled["rule"], pooled["sites"], Path("pooled.html").exists()]
    seen["one summary"] = "North" in command("pool north-1.json")[1]
    return seen


def of_review(review, truth):
    first = review.next_charts()
    seen = {
        "is the same again": bool((first == review.next_charts()).all()),
        "so many": len(review.next_charts(7, awaited=first)),
        "forecast": dict.fromkeys(review.remaining._fields, True),
    }
    while not review.done:
        rows = review.next_charts()
        review = review.record(rows, [None, *truth[rows[1:]]])
    return seen | {
        "ending": review.ending in ("goal", "most", "everyone"),
        "charts": review.charts >= 40,
        "decisions": list(review.decisions),
        "result": isinstance(review.result, ssroc.Result),
        "results": [str(name) for name in review.results],
    }


def library():
    prepare()
    own, cohort = pd.read_csv("labeled.csv"), pd.read_csv("cohort.csv")
    seen = {"names": dict.fromkeys(ssroc.__all__, True)}
    totals = {"cohort_size": 1800, "cohort_flagged": 600}
    loads = {
        "picked_by": ssroc.load(own, cohort, picked_by=["sex", "old>=0.5"]),
        "picked_at_random": ssroc.load(own, picked_at_random=True),
        "totals": ssroc.load("sheet.csv", score="rule", picked_by="rule", **totals),
        "flagged_only": ssroc.load("bare.csv", flagged_only=True),
        "flagged_list": ssroc.load("bare.csv", "listed.csv", flagged_list=True, definition=7),
        "chart_count": ssroc.load("tally.csv", score="rule", chart_count="charts"),
        "blank_score": ssroc.load("blanks.csv", "cohort.csv", score="rule", blank_score="zero"),
        "predicted_class": ssroc.load("sure.csv", score="sure", predicted_class="answer"),
        "reviewed_in_cohort": ssroc.load("nameless.csv", "nameless_cohort.csv", reviewed_in_cohort=True),
    }
    for name, data in loads.items():
        seen[f"load: {name}"] = [of_data(data), estimates(ssroc.analyze(data, replicates=30).to_frame())]
    seen["design_assumed"] = "design_assumed" in [one.code for one in ssroc.analyze(ssroc.load(own)).warnings]

    truth = np.random.default_rng(0).random(len(cohort)) < cohort.score.to_numpy()
    quick = {"replicates": 30, "confidence": 0.9, "direction": "higher", "rng": 1, "most": 120, "wave": 40}
    reviews = {
        "within": {"fpr": 0.1, "within": {"tpr": 0.2, "auc": 0.2}},
        "at_least": {"threshold": 0.5, "at_least": {"ppv": 0.3}, "surrogates": cohort.rule},
        "groups": {"threshold": 0.5, "within": {"ppv": 0.3}, "groups": cohort.sex},
    }
    for name, options in reviews.items():
        seen[f"Review: {name}"] = of_review(ssroc.Review(cohort.score, **quick, **options), truth)

    result = ssroc.analyze(ssroc.load(own, cohort), threshold=0.5, replicates=30)
    summary = result.summary("South", algorithm="A")
    seen["summary"] = [keys(summary), summary["format"], summary["rule"]]
    pooled = ssroc.pool([summary, "north-1.json"])
    frame = pooled.to_frame()
    seen["pool"] = {
        "is": isinstance(pooled, ssroc.Pooled),
        "columns": columns(frame),
        "rows": dict.fromkeys(frame.site + ": " + frame.metric, True),
        "a saved site": frame[frame.site == "North"].set_index("metric").estimate.round(9).to_dict(),
        "differences": list(pooled.differences),
        "warnings": all(item.code and item.message for item in pooled.warnings),
    }
    return seen


if __name__ == "__main__":
    lines = [
        f" {json.dumps(f'{part.__name__}: {key}')}: {json.dumps(value)}"
        for part in (library, commands)
        for key, value in program.observe(part).items()
    ]
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
