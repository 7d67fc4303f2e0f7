"""The column names and cell values that are understood without asking."""

import re

# "-", "?" and "none" are absent on purpose: as labels they can mean a control, and as scores zero.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "(null)", "[null]", "<null>", "\\n", "."}
    | {"missing", "(blank)", "not reviewed", "unreviewed", "._"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # special missing values of SAS and Stata
)
YES = frozenset({"1", "true", "t", "yes", "y", "case", "positive", "pos"})
NO = frozenset({"0", "false", "f", "no", "n", "control", "negative", "neg"})

DESIGN = "ssroc_design"  # the column that marks a worklist

# Names are in the form that name_key gives; words are single words of a longer name.
SCORE_NAMES = frozenset(
    {"score", "scores", "probability", "prob", "prediction", "pred", "predictedprobability", "riskscore"}
)
SCORE_WORDS = frozenset(
    {"score", "scores", "probability", "prob", "proba", "prediction", "predicted", "pred"}
)
LABEL_NAMES = frozenset({"label", "labels", "goldstandard", "goldlabel", "truelabel", "truth", "groundtruth"})
LABEL_WORDS = frozenset({"label", "labels", "gold", "truth", "outcome", "case"})
PATIENT_ID_NAMES = frozenset({"id", "patientid", "patient", "patid", "ptid", "pid"})
ID_NAMES = PATIENT_ID_NAMES | {
    *("mrn", "empi", "seqn", "recordid", "studyid", "subject", "subjectid", "subjid", "usubjid"),
    *("personid", "participantid", "patientnum", "patientnumber", "patientnbr"),
}
ID_WORDS = frozenset({"id", "mrn"})
COUNT_NAMES = frozenset(
    {"count", "counts", "cnt", "n", "freq", "frequency", "patients", "npatients", "numpatients"}
    | {"patientcount", "numberofpatients"}
)


def name_key(name: str) -> str:
    """A column name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name.strip()


def name_words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return set(re.findall(r"[^\W\d_]+", spaced.casefold()))


def value_key(value: str) -> str:
    """A cell without case or spacing, and with 1.0 and 1e+00 written as 1."""
    key = " ".join(value.casefold().split())
    return re.sub(r"^(-?\d+)(?:[.,]0+)?(?:e\+?0+)?$", r"\1", key)
