"""Simulated data for the tests, made without the package's own simulator."""

import numpy as np
import openpyxl
import pandas as pd
from scipy.special import expit


def simulate(n=150, unlabeled=3000, prevalence=0.3, shift=1.6, seed=0):
    rng = np.random.default_rng(seed)
    labels = (rng.random(n + unlabeled) < prevalence).astype(int)
    scores = expit(rng.normal(shift * labels - 0.5)).round(9)
    return scores[:n], labels[:n], scores[n:]


def machine_read(n=150, unlabeled=3000, accuracy=0.95, seed=0):
    """Everyone's score, true label and machine verdict. The first n are the reviewed ones."""
    scores, labels, _ = simulate(n + unlabeled, 0, seed=seed)
    is_right = np.random.default_rng([seed, 1]).random(len(labels)) < accuracy
    return scores, labels, np.where(is_right, labels, 1 - labels).astype(float)


def transformed(data, change):
    labeled, labels, unlabeled = data
    return change(labeled), labels, change(unlabeled)


def table(result, method="ssROC"):
    return result.to_frame(derived=True).query("method == @method").set_index("metric")


def codes(result):
    return {item.code for item in result.warnings}


def fill_in(worklist, done=None):
    """Write the true labels of the default cohort's patients into a worklist's first rows."""
    rows, truth = pd.read_csv(worklist), simulate(3150, 0)[1]
    rows["label"] = pd.Series(truth[rows.id.str[3:].astype(int)][:done], dtype="Int64")
    rows.to_csv(worklist, index=False)
    return rows


def fill_in_workbook(path, overrule=None):
    """As `fill_in`, in a workbook's words. `overrule` gives other verdicts by id. Returns the ids."""
    book, truth = openpyxl.load_workbook(path), simulate(3150, 0)[1]
    ids = []
    for _, id, verdict, notes, _ in book.worksheets[0].iter_rows(min_row=2):
        ids.append(id.value)
        verdict.value = (overrule or {}).get(id.value, "Case" if truth[int(id.value[3:])] else "Control")
        notes.value = "Mrs Private, seen in March"
    book.save(path)
    return ids


def drug_study(size=6000):
    """A cohort with every label, in which a drug raises the score and not the risk."""
    rng = np.random.default_rng(5)
    takes, labels = rng.random(size) < 0.5, rng.random(size) < 0.25
    scores = rng.normal(2.2 * labels + 0.8 * takes).round(3)
    return pd.DataFrame(
        {
            "id": [f"SIM{number:05d}" for number in range(size)],
            "score": scores,
            "label": labels.astype(int),
            "rule": (scores >= 1.2).astype(int),
            "drug": np.where(takes, "yes", "no"),
            "site": rng.choice(["a", "b", "c"], size),
            "age": rng.integers(20, 90, size),
            "years": rng.uniform(1, 5, size).round(1),
            "smoker": rng.choice(["yes", "no", ""], size),
        }
    )
