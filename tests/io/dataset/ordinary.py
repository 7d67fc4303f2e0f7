"""Simulated studies as hospitals export them: varied names and order, among the usual other columns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.io.dataset.disguises import answer_of, pick

IDS = ["patient_id", "MRN", "Patient ID", "person_id", "PAT_ID", "Study ID", "empi", "PatientKey", "eid"]
LABELS = [
    *("label", "Gold standard", "Chart review", "outcome", "Verdict", "true_case", "Reviewer decision"),
    *("Has diabetes", "Confirmed", "Diagnosis", "HF present", "y", "Adjudicated", "gout", "Result"),
]
SCORES = {
    "probability": ["score", "Probability", "Risk Score", "pred_prob", "phenorm", "p_case", "MAP", "phat"],
    "rule": ["prediction", "Algorithm Flag", "algorithm", "predicted", "flag", "Meets rule", "hf_flag"],
    "count": ["score", "code_score", "Algorithm count", "icd_count", "n_codes"],
}
WORDS = [("0", "1"), ("No", "Yes"), ("N", "Y"), ("Negative", "Positive"), ("FALSE", "TRUE")]


class Ordinary(NamedTuple):
    files: list[bytes]
    answer: tuple
    is_plain: bool
    """Whether a person could tell each column's role: not if the file has two algorithms, or two reviews."""


def ordinary(seed):
    rng = np.random.default_rng(seed)
    size, charts = pick(rng, [(400, 80), (1200, 150), (3000, 200)])
    truth = rng.random(size) < pick(rng, [0.15, 0.3, 0.5])
    kind = pick(rng, ["probability"] * 3 + ["rule"] * 2 + ["count"])
    scores, read = scored(rng, kind, truth), rng.choice(size, charts, replace=False)
    is_read = np.isin(np.arange(size), read)
    keys = rng.choice(900_000, size, replace=False) + 1_000_000
    id, score, label = pick(rng, IDS), pick(rng, SCORES[kind]), pick(rng, LABELS)

    algorithm = {score: np.array(pick(rng, WORDS))[scores] if kind == "rule" else scores}
    review = {label: np.array(pick(rng, WORDS))[truth * 1]}
    if is_rivalled := rng.random() < 0.1:
        if rng.random() < 0.5:
            algorithm[f"{score} v2"] = scored(rng, kind, truth)
        else:
            review[f"{label} (resident)"] = np.array(WORDS[1])[(truth ^ (rng.random(size) < 0.1)) * 1]
    traits, notes = some(rng, about_patients(rng, truth), 6), some(rng, about_the_review(rng, size), 4)
    patients = pd.DataFrame(
        {id: pick(rng, [keys, np.char.add("P", keys.astype(str))]), **traits, **algorithm}
    )
    reviews = pd.DataFrame(review | notes)
    copied = [name for name in traits if rng.random() < 0.3]

    def sheet(*names):
        return pd.concat([patients[[*names, *copied]], reviews], axis=1).iloc[read]

    frames = pick(
        rng,
        [
            [pd.concat([patients, reviews.astype(str).where(pd.Series(is_read), "", axis=0)], axis=1)],
            [sheet(id), patients],
            [sheet(id, *algorithm), patients],
            [sheet(*algorithm), patients[~is_read].drop(columns=id)],
        ],
    )
    files = [arranged(rng, frame).to_csv(index=False).encode() for frame in frames]
    return Ordinary(files, answer_of(scores[read], truth[read], scores[~is_read]), not is_rivalled)


def scored(rng, kind, truth):
    signal = rng.normal(pick(rng, [1.2, 1.8, 2.5]) * truth)
    if kind == "probability":
        return (1 / (1 + np.exp(1 - signal))).round(pick(rng, [2, 3, 6]))
    return 1 * (signal > 0.9) if kind == "rule" else rng.poisson(np.exp(signal / 1.5))


def some(rng, columns, most):
    chosen = rng.permutation(len(columns))[: rng.integers(most + 1)]
    return {pick(rng, columns[at][0]): columns[at][1] for at in chosen}


def about_patients(rng, truth):
    size = len(truth)

    def flag(share):
        return np.array(pick(rng, WORDS[:3]))[1 * (rng.random(size) < share + 0.1 * truth)]

    return [
        (["age", "Age", "age_at_index"], rng.integers(18, 90, size) + 5 * truth),
        (["sex", "Gender"], rng.choice(pick(rng, [["M", "F"], ["Male", "Female"], [1, 2]]), size)),
        (["race", "Ethnicity"], rng.choice(["White", "Black", "Asian", "Other"], size)),
        (["zip", "Postcode"], rng.choice(["02139", "02115", "02446", "01801"], size)),
        (["Site", "clinic", "Hospital"], rng.choice(["Main", "North", "East"], size)),
        (["insurance", "Payer"], rng.choice(["Medicare", "Medicaid", "Private"], size)),
        (["DOB", "index_date", "Last Visit"], dates(rng, size)),
        (["BMI", "bmi"], (rng.normal(28, 4, size).clip(15) + 2 * truth).round(1)),
        (["SBP", "weight_kg"], rng.integers(90, 180, size)),
        (["deceased", "Smoker", "inpatient"], flag(0.15)),
        (["n_visits", "Encounters"], rng.poisson(6 + 2 * truth)),
        (["encounter_id", "CSN"], rng.choice(10**8, size, replace=False) + 10**8),
    ]


def about_the_review(rng, size):
    return [
        (
            ["Reviewer", "reviewed_by", "Initials"],
            rng.choice(pick(rng, [["AB", "CD"], ["r1", "r2", "r3"]]), size),
        ),
        (["Review Date", "date_read"], dates(rng, size)),
        (["Notes", "Comments"], rng.choice(["", "", "outside records", "no evidence", "see echo"], size)),
        (["minutes", "Time spent"], rng.integers(2, 30, size)),
        (["Batch", "Source"], rng.choice(pick(rng, [["A", "B"], ["EHR", "Paper"]]), size)),
        (["Reviewed", "Done"], np.full(size, "Yes")),
    ]


def dates(rng, size):
    days = pd.Timestamp("2018-01-01") + pd.to_timedelta(rng.integers(0, 2000, size), "D")
    return np.asarray(days.strftime(pick(rng, ["%Y-%m-%d", "%m/%d/%Y"])))


def arranged(rng, frame):
    frame = frame[rng.permutation(frame.columns)] if rng.random() < 0.5 else frame
    if rng.random() < 0.15:
        frame = frame.assign(**{pick(rng, ["Row", "No.", "Obs"]): np.arange(len(frame)) + 1})
    return frame
