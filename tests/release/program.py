"""A user's program, written against release 0.1.0 (commit 8fb8b4b) as its docs/reference.md describes it.

It uses nothing but the public interface, and must never be edited to suit a later version. Run under the
release, `python program.py > released.json` recorded what every later version is held to.
"""

import contextlib
import io
import json
import math
import shutil
import sys
import tempfile
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd

import ssroc

FILES = Path(__file__).resolve().parent / "files"
QUICK = "--replicates 40"
STUDY = " ".join(
    f"--study-{item} x" for item in ("phenotype", "algorithm", "setting", "dates", "selection", "review")
)
METHOD = "--bandwidth 0.04 --replicates 40 --confidence 0.9 --interval logit --recalibration kernel --rng 3"
READING = (
    "--label verdict --id mrn --cohort-score risk --cohort-id patient --case sick --control well "
    "--leave-out unsure --decimal , --repeated-ids merge --encoding cp1251"
)
COUNTS = "--icd icd --nlp nlp --utilization notes"
COMMANDS = [
    "analyze labeled.csv cohort.csv",
    f"analyze labeled.csv cohort.csv --fpr 0.2 {METHOD}",
    f"analyze labeled.csv cohort.csv --tpr 0.8 --seed 1 --interval wald {QUICK}",
    f"analyze labeled.csv cohort.csv --ppv 0.7 {QUICK}",
    f"analyze labeled.csv cohort.csv --youden {QUICK}",
    f"analyze labeled.csv cohort.csv --score low --direction lower --threshold=-0.5 {QUICK}",
    f"analyze labeled.csv cohort.csv --strata 0.2,0.5 {QUICK}",
    f"analyze labeled.csv cohort.csv --probability chance {QUICK}",
    f"analyze labeled.csv cohort.csv --score rule {QUICK}",
    f"analyze labeled.csv cohort.csv --recalibration spline {QUICK}",
    f"analyze flagged.csv cohort.csv --restrict {QUICK}",
    f"analyze labeled.csv counted.csv --count patients {QUICK}",
    f"analyze awkward.csv awkward_cohort.csv --score risk {READING} --repeated-ids drop-conflicts {QUICK}",
    f"analyze book.xlsx book.xlsx --sheet charts --cohort-sheet everyone {QUICK}",
    f"analyze first.csv cohort.csv {QUICK}",
    f"analyze first.csv cohort.csv --worklist second.csv --worklist third.csv {QUICK}",
    f"analyze labeled.csv cohort.csv --report a.pdf --report a.html {STUDY} {QUICK}",
    f"compare labeled.csv cohort.csv --score score --score old --score rule --reference old {METHOD}",
    f"compare labeled.csv cohort.csv --score score --score rule --threshold 0.5 --report b.html {STUDY}",
    f"compare first.csv cohort.csv --worklist second.csv --score score --score old {QUICK}",
    f"compare labeled.csv cohort.csv --score score --score old --probability chance --tpr 0.8 {QUICK}",
    f"subgroups labeled.csv cohort.csv --group sex --reference m --report c.html {STUDY} {METHOD}",
    f"subgroups first.csv cohort.csv --worklist second.csv --worklist third.csv --group sex {QUICK}",
    "plan --prevalence 0.3 --auc 0.9 --metric auc --width 0.2 --cohort-size 200",
    "plan first.csv small.csv --metric ppv --width 0.4 --threshold 0.5",
    f"simulate --setting high_over --n 60 --datasets 3 --unlabeled 700 --jobs 1 {QUICK}",
    f"simulate labeled.csv --n 60 --datasets 3 --jobs 1 {QUICK}",
    f"simulate --setting semi_synthetic_low --counts counts.csv {COUNTS} --age age --n 60 --datasets 3 "
    f"--jobs 1 {QUICK}",
]
WRITERS = [
    "sample cohort.csv --charts 60 --output 1.csv",
    "sample first.csv cohort.csv --charts 30 --random --seed 4 --output 2.csv",
    "sample first.csv cohort.csv --worklist second.csv --charts 30 --metric ppv --output 3.csv",
    f"phenorm counts.csv {COUNTS} --decimal . --encoding utf-8 --output 4.csv",
]


def command(line):
    out, err = io.StringIO(), io.StringIO()
    (script,) = entry_points(group="console_scripts", name="ssroc")
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = script.load()(line.split())
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def flags():
    names = ("app", "analyze", "compare", "subgroups", "plan", "sample", "phenorm", "simulate")
    helps = {name: command(f"{name} --help")[1] for name in names}
    words = {name: text.replace(",", " ").replace("[", " ").split() for name, text in helps.items()}
    return {
        name: {word.rstrip("])"): True for word in found if word.startswith("--") and word[2:3].isalpha()}
        for name, found in words.items()
    }


def paths(value, prefix=""):
    """Every key of a JSON record, with the kind of its value."""
    if isinstance(value, dict):
        return {k: v for key, item in value.items() for k, v in paths(item, f"{prefix}.{key}").items()}
    if isinstance(value, list):
        return {k: v for item in value for k, v in paths(item, f"{prefix}[]").items()} | {prefix: "list"}
    return {prefix: "text" if isinstance(value, str) else "number"}


def estimates(rows, value="estimate"):
    """By row. Intervals and the spline may improve, so only the kernel's and supROC's estimates are kept."""
    rows = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    names = ("score", "group", "reference", "setting", "method", "metric")
    return {
        " ".join(str(row[name]) for name in names if name in row): (
            None if row[value] is None or math.isnan(row[value]) else row[value]
        )
        for row in rows
    }


def columns(frame):
    return dict.fromkeys(frame.columns, True)


def commands():
    seen = {"flags": flags(), "version": command("--version")[1].split()[0]}
    for line in COMMANDS:
        status, out, err = command(f"{line} --json")
        assert status == 0, (line, err)
        record = json.loads(out)
        keys = paths(record)
        # Which metrics have an efficiency, and which warnings a result has, may change.
        seen[line] = {
            "keys": {k: v for k, v in keys.items() if "efficiency" not in k and "warnings[]" not in k},
            "efficiencies": {key: True for key in record if "efficiency" in key},
            **{key: record[key] for key in ("format_version", "settings", "counts") if key in record},
        }
        if "spline" not in line:
            seen[line] |= {
                key: estimates(record[key]) for key in ("estimates", "differences") if key in record
            }
            seen[line] |= {"bandwidth_used": record.get("bandwidth_used")}
            seen[line] |= {"truths": estimates(record.get("cells", []), "truth")}
            if rule := record.get("rule"):
                seen[line]["rule"] = rule | {"estimates": estimates(rule["estimates"])}
    seen["a warning"] = paths(json.loads(command("analyze labeled.csv --json")[1])["warnings"])
    seen["reports"] = {name: Path(name).read_bytes()[:4].decode() for name in ("a.pdf", "a.html", "b.html")}
    for line in WRITERS:
        status, _, err = command(line)
        assert status == 0, (line, err)
        written = pd.read_csv(line.split()[-1])
        seen[line] = {"columns": columns(written), "rows": len(written)}
    seen["random draws"] = [pd.read_csv(name).id.tolist() for name in ("1.csv", "2.csv")]
    status, out, err = command("analyze absent.csv")
    seen["bad input"] = [status, out, err.count("\n")]
    return seen


def of_result(result):
    return {
        "is": isinstance(result, ssroc.Result),
        "columns": columns(result.to_frame()),
        "estimates": estimates(result.to_frame(derived=True)),
        "deployed": estimates(result.deployed.to_frame()),
        "counts": result.counts._asdict(),
        "settings": result.settings,
        "others": [result.bandwidth, result.cutoff, result.flagged],
        "efficiency": isinstance(result.relative_efficiency, dict),
        "replicates": len(result.replicates("supROC", "auc")),
        "curves": {kind: columns(result.curve(kind)) for kind in ("roc", "cutoffs", "decision")},
        "curve": result.curve("cutoffs").groupby("method").tpr.mean().to_dict(),
    }


def of_comparison(comparison):
    return {
        "is": isinstance(comparison, ssroc.Comparison),
        "columns": [columns(comparison.to_frame()), columns(comparison.differences)],
        "estimates": estimates(comparison.to_frame()),
        "differences": estimates(comparison.differences),
        "cutoffs": {name: result.cutoff for name, result in comparison.results.items()},
        "counts": {name: counts._asdict() for name, counts in comparison.counts.items()},
        "reference": comparison.reference,
        "warnings": all(item.code and item.message for item in comparison.warnings),
    }


def of_data(data):
    return {
        "sums": [float(np.sum(part)) for part in (data.labeled_scores, data.labels, data.unlabeled_scores)],
        "counts": None if data.unlabeled_counts is None else int(data.unlabeled_counts.sum()),
        "strata": list(data.strata),
        "files": [account.rows_read for account in data.files],
        "notes": all(isinstance(note, str) for note in data.notes),
    }


def library():
    own, cohort, counts = (pd.read_csv(f"{name}.csv") for name in ("labeled", "cohort", "counts"))
    rest = cohort[~cohort.id.isin(own.id)]
    arrays = own.score, own.label, rest.score
    method = {"bandwidth": 0.05, "replicates": 30, "confidence": 0.9, "interval": "wald", "rng": 2}
    seen = {"names": dict.fromkeys(ssroc.__all__, True), "version": isinstance(ssroc.__version__, str)}
    for options in [
        {},
        {"fpr": 0.05, "recalibration": "kernel", "restrict": False, **method},
        {"tpr": 0.9},
        {"ppv": 0.8},
        {"youden": True},
        {"threshold": 0.4, "direction": "lower"},
        {"strata": [0.3]},
    ]:
        seen[f"analyze {options}"] = of_result(ssroc.analyze(*arrays, **options))
    seen["by keyword"] = of_result(
        ssroc.analyze(
            labeled_scores=own.score.tolist(),
            labels=own.label == 1,
            unlabeled_scores=rest.score.to_numpy(),
            unlabeled_counts=np.arange(len(rest)) % 3,
            probabilities=own.chance,
        )
    )
    seen["generators"] = [ssroc.analyze(*arrays, rng=rng).cutoff for rng in (None, np.random.default_rng(0))]
    alone = ssroc.analyze(own.score, own.label)
    seen["alone"] = of_result(alone) | {
        "warnings": {item.code: [bool(item.message), item.serious] for item in alone.warnings}
    }

    names = ["score", "old", "rule"]
    seen["compare"] = of_comparison(ssroc.compare(own[names], own.label, rest[names]))
    seen["compare, by keyword"] = of_comparison(
        ssroc.compare(
            labeled_scores={name: own[name] for name in names},
            labels=own.label,
            unlabeled_scores={name: rest[name] for name in names},
            reference="score",
            strata=[0.3, 0.6],
            **method,
        )
    )
    seen["compare, weighted"] = of_comparison(ssroc.compare(own[names], own.label, probabilities=own.chance))
    groups = {"labeled_groups": own.sex, "unlabeled_groups": rest.sex}
    seen["subgroups"] = of_comparison(ssroc.subgroups(*arrays, **groups, strata=[0.4]))
    seen["subgroups, weighted"] = of_comparison(
        ssroc.subgroups(*arrays, **groups, reference="f", probabilities=own.chance, threshold=0.5, **method)
    )

    scored = ssroc.phenorm(icd=counts.icd, nlp=counts.nlp, utilization=counts.notes)
    seen["phenorm"] = {
        "mean": scored.scores.mean(),
        "warnings": len(scored.warnings),
        **{
            item.name: [item.alpha]
            + [getattr(item.mixture, name) for name in ("upper_share", "lower_mean", "upper_mean", "sd")]
            for item in scored.features
        },
    }

    awkward = {
        "score": "risk",
        "label": "verdict",
        "id": "mrn",
        "cohort_score": "risk",
        "cohort_id": "patient",
    }
    awkward |= {"case": "sick", "control": ["well"], "leave_out": "unsure", "decimal": ","}
    seen["load"] = [
        of_data(data)
        for data in (
            ssroc.load("labeled.csv"),
            ssroc.load(labeled=Path("labeled.csv"), unlabeled=Path("cohort.csv").read_bytes()),
            ssroc.load("labeled.csv", "counted.csv", count="patients", id="(no column)"),
            ssroc.load(
                "awkward.csv", "awkward_cohort.csv", **awkward, repeated_ids="merge", encoding="cp1251"
            ),
            ssroc.load("book.xlsx", "book.xlsx", sheet="charts", cohort_sheet="everyone"),
            ssroc.load("first.csv", "cohort.csv", worklists=["second.csv", "third.csv"]),
        )
    ]
    try:
        ssroc.analyze(*arrays, fpr=10)
    except ssroc.InputError as error:
        seen["error"] = isinstance(error, ValueError)
    return seen


def prepare(folder):
    """The stored files, and some other shapes of the same simulated patients."""
    shutil.copytree(FILES, folder, dirs_exist_ok=True)
    own, cohort = pd.read_csv(FILES / "labeled.csv"), pd.read_csv(FILES / "cohort.csv")
    own[own.score > 0.35].to_csv(folder / "flagged.csv", index=False)
    first = pd.read_csv(FILES / "first.csv")
    cohort[cohort.id.isin(first.id) | (cohort.index < 150)].to_csv(folder / "small.csv", index=False)
    cohort.score.round(2).value_counts().rename("patients").to_csv(folder / "counted.csv")
    verdicts = own.label.map({1: "sick", 0: "well"}).mask(own.index == 3, "unsure")
    awkward = pd.DataFrame({"mrn": own.id, "risk": own.score, "verdict": verdicts, "врач": "да"})
    style = {"sep": ";", "decimal": ",", "encoding": "cp1251", "index": False}
    pd.concat([awkward, awkward[:2]]).to_csv(folder / "awkward.csv", **style)
    pd.DataFrame({"patient": cohort.id, "risk": cohort.score}).to_csv(folder / "awkward_cohort.csv", **style)
    with pd.ExcelWriter(folder / "book.xlsx", engine="openpyxl") as book:
        own.to_excel(book, sheet_name="charts", index=False)
        cohort.to_excel(book, sheet_name="everyone", index=False)


def observe(part):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        prepare(Path(folder))
        return json.loads(json.dumps(part(), default=float))


if __name__ == "__main__":
    lines = [
        f" {json.dumps(f'{part.__name__}: {key}')}: {json.dumps(value)}"
        for part in (library, commands)
        for key, value in observe(part).items()
    ]
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
