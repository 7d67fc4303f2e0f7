"""Today's outputs for simulated inputs, so that a change meant to alter none can be shown not to.

Unlike the release tests, these promise nothing. A change to the method or the wording records them again,
with `python -m tests.golden.record`, and its diff shows what moved. With `--all FILE` it records every
combination of cohort, design and estimator in FILE, or if FILE exists, compares with it.
"""

import contextlib
import itertools
import json
import math
import re
import sys
import tempfile
from functools import partial
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import ssroc
from tests.release.program import command

RECORDED = Path(__file__).with_name("outputs.json")
PATIENTS, CHARTS, QUICK = 4000, 120, {"replicates": 100}

SHAPES = ("smooth", "step", "rare", "tied", "levels", "rule")
DESIGNS = ("random", "bands", "column", "chances", "verdict", "no cohort", "small cohort")
ESTIMATORS = {
    "kernel": {},
    "spline": {"recalibration": "spline"},
    "wald": {"interval": "wald"},
    "logit": {"interval": "logit", "bandwidth": 0.05},
    "narrow": {"bandwidth": 0.002},
    "verdict": {"surrogate": "reader"},
    "part read": {"surrogate": "some"},
    "several": {"surrogate": ["reader", "number", "noise"]},
}
TARGETS = {"fpr": 0.1, "threshold": 0.6, "tpr": 0.8, "ppv": 0.6, "youden": True}
ANALYSES = [
    ("smooth", "random", "kernel", "fpr"),
    ("smooth", "random", "wald", "tpr"),
    ("smooth", "no cohort", "logit", "youden"),
    ("smooth", "small cohort", "kernel", "ppv"),
    ("smooth", "chances", "kernel", "threshold"),
    ("smooth", "column", "spline", "threshold"),
    ("smooth", "random", "several", "threshold"),
    ("smooth", "verdict", "verdict", "threshold"),
    ("smooth", "random", "narrow", "threshold"),
    ("step", "bands", "kernel", "threshold"),
    ("step", "random", "spline", "fpr"),
    ("rare", "bands", "part read", "threshold"),
    ("tied", "random", "kernel", "threshold"),
    ("levels", "random", "verdict", "fpr"),
    ("levels", "column", "kernel", "tpr"),
    ("rule", "random", "kernel", "fpr"),
    ("rule", "bands", "kernel", "fpr"),
]
GOALS = {
    "width": {"within": {"tpr": 0.15, "ppv": 0.15}},
    "PPV": {"within": {"ppv": 0.08}},
    "performance goal": {"at_least": {"ppv": 0.55}, "most": 120},
    "groups": {"within": {"ppv": 0.2}, "groups": "site"},
}
REVIEWS = [
    ("step", "PPV", None),
    ("smooth", "width", "reader"),
    ("smooth", "groups", None),
    ("rule", "performance goal", "number"),
]


def cohort(shape):
    rng = np.random.default_rng(SHAPES.index(shape))
    z = rng.normal(size=PATIENTS)
    risk = {"step": np.where(z > 0.5, 0.85, 0.04), "rare": expit(2 * z - 4)}.get(shape, expit(2 * z - 1.2))
    label = rng.random(PATIENTS) < risk
    score = {
        "tied": np.where(z < 1, 0, expit(3 * z - 4)),
        "levels": (4 * expit(z)).round() / 4,
        "rule": 1.0 * (z > 0.6),
    }.get(shape, expit(z)).round(5)
    reader = pd.Series(np.where(label ^ (rng.random(PATIENTS) < 0.07), "yes", "no"))
    others = {
        "old": expit(z + rng.normal(size=PATIENTS)).round(3),
        "code": 1 * (z + rng.normal(size=PATIENTS) > 1),
        "site": rng.choice(["north", "south"], PATIENTS),
        "reader": reader,
        "some": reader.where(rng.random(PATIENTS) < 0.5),
        "number": expit(3 * label + rng.normal(-2, 1.5, PATIENTS)).round(3),
        "noise": rng.choice(["a", "b", "c"], PATIENTS),
    }
    return pd.DataFrame(
        {"id": [f"P{row}" for row in range(PATIENTS)], "score": score, **others, "label": 1 * label}
    )


def sampled(rows, design):
    """The cohort with the labels of the unread blanked, and the options that say how the rest were drawn."""
    by = {"bands": rows.score >= 0.6, "column": rows.code, "verdict": rows.reader}.get(design)
    chance = (0.2 + rows.old) / (0.2 + rows.old).sum() * CHARTS
    if by is not None:
        is_read = rows.groupby(by).cumcount() < CHARTS // 2
    else:
        is_read = (
            np.random.default_rng(0).random(PATIENTS) < chance if design == "chances" else rows.index < CHARTS
        )
    rows = rows.assign(label=rows.label.where(is_read), chance=chance)
    said = {
        "bands": {"picked_by": "score>=0.6"},
        "column": {"picked_by": "code"},
        "verdict": {"picked_by": ["reader", "score>=0.6"]},
        "chances": {"probability": "chance"},
    }
    kept = {"no cohort": CHARTS, "small cohort": 5 * CHARTS}.get(design, PATIENTS)
    return rows[:kept], said.get(design, {"picked_at_random": True})


def numbers(frame):
    return frame.select_dtypes("number").to_numpy().ravel().tolist()


def of_result(result):
    curves = [result.curve(kind).select_dtypes("number").mean().tolist() for kind in ("roc", "decision")]
    return {
        "at the target": numbers(result.to_frame().query("metric not in ['threshold', 'fpr']")),
        "deployed": numbers(
            result.deployed.to_frame(derived=True).query("metric in ['tpr', 'ppv', 'npv', 'f1']")
        ),
        "cut-off": numbers(result.to_frame().query("metric == 'threshold'")),
        "curves": list(itertools.chain(*curves)),
        "calibration": numbers(result.calibration().query("metric == 'slope'")),
        "efficiency": list(result.relative_efficiency.values()),
        "warnings": " ".join(item.code for item in result.warnings),
    }


def analysis(shape, design, estimator, target):
    rows, said = sampled(cohort(shape), design)
    options = dict(ESTIMATORS[estimator])
    data = ssroc.load(rows, score="score", label="label", surrogate=options.pop("surrogate", None), **said)
    return of_result(ssroc.analyze(data, **options, **{target: TARGETS[target]}, **QUICK))


def review(shape, goal, surrogate):
    rows, options = cohort(shape), dict(GOALS[goal])
    options |= {"groups": rows[options["groups"]]} if "groups" in options else {}
    going = ssroc.Review(
        rows.score, threshold=0.6, surrogates=surrogate and rows[surrogate], **options, **QUICK
    )
    waves, forecasts = [], []
    while not going.done:
        waves.append(" ".join(map(str, drawn := going.next_charts())))
        going = going.record(drawn, rows.label[drawn])
        forecasts += going.remaining[:3] if len(waves) == 1 else []
    ending = f"{going.ending} {going.decisions}"
    return {"waves": waves, "forecast": forecasts, "ending": ending} | of_result(going.result)


def pooled(*charts):
    rows = cohort("smooth")
    sites = [rows[start :: len(charts)] for start in range(len(charts))]
    results = (
        ssroc.analyze(own.score[:count], own.label[:count], own.score[count:], threshold=0.6, **QUICK)
        for own, count in zip(sites, charts, strict=True)
    )
    return numbers(ssroc.pool([one.summary(f"Site {index}") for index, one in enumerate(results)]).to_frame())


SCORE, RULE = "charts.csv cohort.csv --score score", "sheet.csv --score code --picked-by code"
COMMANDS = [
    f"analyze {SCORE} --details --report r.html",
    f"analyze {SCORE} --surrogate reader --threshold 0.6",
    f"analyze {RULE} --cohort-size 4000 --cohort-flagged 950 --report r.html",
    f"analyze {RULE}",
    "analyze flagged.csv cohort.csv --score score --threshold 0.6",
    f"compare {SCORE} --score old --score code",
    f"subgroups {SCORE} --group site",
    f"plan {SCORE} --metric ppv",
    "pool north.json south.json",
    "sample cohort.csv --charts 10 --output w.csv",
    "sample cohort.csv --score code --flagged 5 --unflagged 5 --output w.csv",
    "sample cohort.csv --charts 5 --each site --output w.csv",
    f"sample {SCORE} --charts 10 --metric ppv --output w.csv",
    f"sample {SCORE} --within tpr=0.05 --charts 10 --surrogate reader --output w.csv",
    "analyze wave.csv cohort.csv --report r.html",
    # The reader's questions.
    "analyze coded.csv",
    "analyze unnamed.csv",
    "analyze repeated.csv cohort.csv",
    "analyze cohort.csv charts.csv",
    "analyze cases.csv",
    "analyze missing.csv",
]


@contextlib.contextmanager
def among_the_files():
    rows = cohort("smooth")
    charts, some = rows[:CHARTS], rows[["id", "score", "label"]][:CHARTS]
    tables = {
        "cohort": rows.drop(columns="label"),
        "charts": charts[["id", "label"]],
        "sheet": rows.groupby("code").head(50)[["id", "code", "label"]],
        "flagged": rows.query("score >= 0.6")[["id", "label"]][:60],
        "coded": some.assign(label=2 - some.label),
        "unnamed": charts[["old", "number", "label"]],
        "repeated": pd.concat([some, some[:2].assign(label=1 - some.label[:2])]),
        "cases": some.assign(label=some.label.where(some.label == 1)),
        "missing": some.assign(score=some.score.mask(some.index % 9 == 0, -999)),
    }
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, table in tables.items():
            table.to_csv(f"{name}.csv", index=False)
        for site in ("north", "south"):
            command(f"analyze {SCORE} --only site={site} --threshold 0.6 --site {site} --summary {site}.json")
        command("sample cohort.csv --threshold 0.6 --within ppv=0.1 --charts 60 --output wave.csv")
        wave = pd.read_csv("wave.csv")
        wave.assign(label=wave.id.map(rows.set_index("id").label)).to_csv("wave.csv", index=False)
        yield


def printed(line):
    status, out, err = command(
        line + " --replicates 100" * line.startswith(("analyze", "compare", "subgroups"))
    )
    lines = [f"exit {status}", *out.splitlines(), *err.splitlines()]
    if (report := Path("r.html")).exists():
        html = re.sub(r"<(script|style|svg).*?</\1>", "", report.read_text(encoding="utf-8"), flags=re.DOTALL)
        lines += unescape(
            re.sub(r"<[^>]+>", " ", html.replace("\n", " ").replace("<p", "\n<p").replace("<tr", "\n<tr"))
        ).splitlines()
        report.unlink()
    if (drawn := Path("w.csv")).exists():
        lines.append(" ".join(pd.read_csv(drawn).id))
        drawn.unlink()
    changeable = rf"{re.escape(ssroc.__version__)}|\d{{4}}-\d\d-\d\d|[0-9a-f]{{64}}"
    return [" ".join(re.sub(changeable, "...", one).split()) for one in lines if one.strip(" -")]


def statistics(*, every_one=False):
    """By name, a function that gives each output."""
    cases = zip(itertools.product(SHAPES, DESIGNS, ESTIMATORS), itertools.cycle(TARGETS), strict=False)
    analyses = (
        [(*case, one) for case, target in cases for one in {target, "threshold"}] if every_one else ANALYSES
    )
    reviews = itertools.product(SHAPES, GOALS, (None, "reader", "number")) if every_one else REVIEWS
    return {
        f"{make.__name__}: {', '.join(map(str, case))}": partial(_or_refusal, make, *case)
        for make, cases in ((analysis, analyses), (review, reviews), (pooled, [(40, 80, 200)]))
        for case in cases
    }


def _or_refusal(make, *case):
    try:
        return _plain(make(*case))
    except ssroc.InputError as error:
        return str(error)


def _plain(value):
    if isinstance(value, dict | list):
        return (
            {key: _plain(one) for key, one in value.items()}
            if isinstance(value, dict)
            else list(map(_plain, value))
        )
    if isinstance(value, float):
        return float(f"{value:.6g}") if np.isfinite(value) else str(value)
    return value


def differences(recorded, now, where=""):
    """Numbers may differ in their last recorded digit, as they do between processors."""
    if isinstance(recorded, dict) and isinstance(now, dict) and recorded.keys() == now.keys():
        return [line for key in recorded for line in differences(recorded[key], now[key], f"{where}/{key}")]
    if isinstance(recorded, list) and isinstance(now, list) and len(recorded) == len(now):
        pairs = enumerate(zip(recorded, now, strict=True))
        return [line for index, pair in pairs for line in differences(*pair, f"{where}/{index}")]
    are_numbers = isinstance(recorded, float) and isinstance(now, float)
    is_same = math.isclose(recorded, now, rel_tol=3e-5, abs_tol=1e-7) if are_numbers else recorded == now
    return [] if is_same else [f"{where}: {recorded!r} is now {now!r}"]


def words():
    with among_the_files():
        return {line: printed(line) for line in COMMANDS}


if __name__ == "__main__":
    every_one = sys.argv[1:2] == ["--all"]
    outputs = {name: make() for name, make in statistics(every_one=every_one).items()} | words()
    if (path := Path(sys.argv[2]) if every_one else RECORDED).exists() and every_one:
        sys.exit("\n".join(differences(json.loads(path.read_text(encoding="utf-8")), outputs)) or 0)
    text = json.dumps(outputs, indent=1, ensure_ascii=False)
    text = re.sub(
        r"\[\s+((?:(?:[-\d.e+]+|null|\"(?:nan|-?inf)\"),?\s+)+)\]",
        lambda row: f"[{' '.join(row[1].split())}]",
        text,
    )
    path.write_text(f"{text}\n", encoding="utf-8")
