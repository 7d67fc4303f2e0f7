"""One simulated study in many layouts, under other names and among columns that mean nothing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

NAMES = {
    "id": ["patient_id", "mrn", "id", "eid", "PatientDurableKey", "IID", "Chart number", "NHS no"],
    "score": ["score", "probability", "PheNorm", "risk_score", "value", "Pneumonia", "p"],
    "label": ["label", "chart_review", "gold standard", "Is this a case?", "gout", "Q2", "outcome"],
}
DECOY_NAMES = {
    "row": ["row", "Obs", "X", "ID", "row_id", "index", "No.", "record_id"],
    "age": ["age", "Age at index", "yrs"],
    "date": ["date", "index_date", "created", "DOB"],
    "flag": ["smoker", "female", "inpatient", "flag2"],
    "key": ["encounter_id", "phone", "ResponseId"],
    "site": ["site", "clinic_id"],
    "group": ["family_id", "npi", "census_tract"],
}


class Disguised(NamedTuple):
    files: list[bytes]
    answer: tuple


def answer_of(labeled_scores, labels, unlabeled_scores):
    charts = zip(np.asarray(labeled_scores, float).tolist(), np.asarray(labels, bool).tolist(), strict=True)
    return sorted(charts), sorted(np.asarray(unlabeled_scores, float).tolist())


def disguised(seed):
    rng = np.random.default_rng(seed)
    size, charts = pick(rng, [(300, 60), (400, 100), (1500, 150)])
    truth = rng.random(size) < 0.3
    signal = rng.normal(pick(rng, [0.4, 1.5, 2.5]) * truth)
    scores = pick(
        rng,
        [
            (1 / (1 + np.exp(1 - signal))).round(4),
            signal.round(3),
            rng.poisson(np.exp(signal / 2)),
            1 * (signal > 0.7),
        ],
    )
    sparse = rng.choice(900_000, size, replace=False) + 100_000
    ids = pick(rng, [sparse, np.sort(sparse), np.arange(size) + 1, np.array([f"P{one}" for one in sparse])])
    read = pick(rng, [np.arange(charts), *[rng.choice(size, charts, replace=False)] * 3])
    words = np.array(pick(rng, [("0", "1"), ("No", "Yes"), ("Negative", "Positive")]))
    is_read = np.isin(np.arange(size), read)
    whole = pd.DataFrame({"id": ids, "score": scores, "label": np.where(is_read, words[truth * 1], "")})

    layout = pick(rng, ["one file", "both scored", "labels alone", "no ids"])
    frames = {
        "one file": [whole],
        "both scored": [whole.iloc[read], whole[["id", "score"]]],
        "labels alone": [whole.iloc[read][["id", "label"]], whole[["id", "score"]]],
        "no ids": [whole.iloc[read][["score", "label"]], whole[~is_read][["score"]]],
    }[layout]
    names = {role: name_from(rng, usual) for role, usual in NAMES.items()}
    decoys = [
        (kind, name_from(rng, DECOY_NAMES[kind]), decoy(rng, kind, size))
        for kind in rng.choice(list(DECOY_NAMES), rng.integers(5))
    ]
    files = []
    for frame in frames:
        frame = frame.rename(
            columns=names | ({"id": name_from(rng, NAMES["id"])} if rng.random() < 0.15 else {})
        )
        for kind, name, values in decoys:
            if name.casefold() not in map(str.casefold, frame.columns) and rng.random() < 0.7:
                frame[name] = np.arange(len(frame)) + 1 if kind == "row" else values[frame.index]
        files.append(frame[rng.permutation(frame.columns)].to_csv(index=False).encode())
    return Disguised(files, answer_of(scores[read], truth[read], scores[~is_read]))


def pick(rng, options):
    return options[rng.integers(len(options))]


def name_from(rng, usual):
    return pick(rng, usual) if rng.random() < 0.75 else "".join(rng.choice(list("bdfghjkqvwxz"), 5))


def decoy(rng, kind, size):
    days = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 3000, size), "D")
    return {
        "row": None,
        "age": rng.integers(18, 95, size),
        "date": np.asarray(days.strftime(pick(rng, ["%Y-%m-%d", "%m/%d/%Y", "%Y%m%d"]))),
        "flag": np.array(pick(rng, [(0, 1), ("N", "Y")]))[1 * (rng.random(size) < 0.3)],
        "key": rng.choice(10**8, size, replace=False) + 10**8,
        "group": 10**6 + 991 * rng.integers(0, size // 2, size),
        "site": rng.integers(1, 6, size),
    }[kind]
