"""The column names and cell values that are understood without asking."""

import re
from collections.abc import Mapping

# "-", "?" and "none" are absent on purpose: as labels they can mean a control, and as scores zero.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "(null)", "[null]", "<null>", "\\n", "."}
    | {"missing", "(blank)", "not reviewed", "unreviewed", "._"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # special missing values of SAS and Stata
)
YES = frozenset({"1", "true", "t", "yes", "y", "case", "positive", "pos", "checked"})
NO = frozenset({"0", "false", "f", "no", "n", "control", "negative", "neg", "unchecked", "not a case"})
UNSURE = frozenset({"unsure", "not sure", "uncertain", "unclear", "indeterminate", "cannot tell"})
UNAVAILABLE = frozenset({"unavailable", "not available", "chart unavailable", "no chart"})
# What a reviewer says of an answer that they were shown.
ASSENT = frozenset({"accept", "accepted", "agree", "agreed", "agrees", "approve", "approved", "correct"})
DISSENT = frozenset({"reject", "rejected", "disagree", "disagreed", "disagrees", "incorrect", "wrong"})
NOT_DONE = frozenset(
    {"incomplete", "not started", "pending", "not done", "not yet", "to do", "[not completed]"}
    | {"unassigned", "not assigned"}
)
RISING_WORDS = {
    word: rank
    for rank, words in enumerate(
        (
            "none|no|negative|absent",
            "very low|minimal|very unlikely",
            "low|unlikely|mild",
            "medium|moderate|intermediate|mid|possible|indeterminate|equivocal",
            "probable|likely",
            "high|severe",
            "very high|definite|very likely|certain|confirmed|positive|present|yes",
        )
    )
    for word in words.split("|")
}

MOST_SURROGATES = 5
MOST_CATEGORIES = 10  # of one surrogate

DESIGN = "ssroc_design"  # the column that marks a worklist
WORKLIST_NAMES = ("order", "round", "reviewer", "notes", DESIGN)  # its own, beside the id and the verdict
FLAGGED = "flagged"  # the score of a file that has none, as everyone in it is flagged
DEFINITION = "cohort_definition_id"  # which marks an OMOP cohort table

# Names are in the form that name_key gives; words are single words of a longer name.
SCORE_NAMES = frozenset(
    {"score", "scores", "probability", "prob", "prediction", "pred", "predictedprobability", "riskscore"}
)
SCORE_WORDS = frozenset(
    {"score", "scores", "probability", "prob", "proba", "prediction", "predicted", "pred"}
)
LABEL_NAMES = frozenset({"label", "labels", "goldstandard", "goldlabel", "truelabel", "truth", "groundtruth"})
LABEL_WORDS = frozenset({"label", "labels", "gold", "truth", "outcome", "case", "verdict", "adjudication"})
LABEL_PHRASES = frozenset(
    {"chartreview", "chartreviewresult", "reviewresult", "reviewerdecision", "reviewdecision"}
)
ALGORITHM_WORDS = frozenset({"algorithm", "rule"})
FLAG_WORDS = frozenset({"flag", "flagged"})  # beside another word it can be of anything, as in smoker_flag
FEATURE_WORDS = {
    "icd": frozenset({"icd", "phecode", "phecodes", "codes"}),
    "nlp": frozenset({"nlp", "mentions", "cui"}),
    "utilization": frozenset({"utilization", "utilisation", "notes", "visits", "encounters", "hu"}),
}
MACHINE_WORDS = frozenset({"model", "algorithm", "llm", "nlp", "gpt", "ai", "machine"})
HUMAN_WORDS = frozenset({"gold", "truth", "chart", "manual", "clinician", "physician", "expert", "human"})
CONFIDENCE_WORDS = frozenset({"confidence", "conf", "certainty"})
CLASS_WORDS = frozenset({"class", "answer"})
PATIENT_WORDS = frozenset({"age", "sex", "gender", "female", "male", "race", "birth", "year", "zip"})
REVIEW_WORDS = frozenset(
    {"complete", "completed", "reviewed", "review", "abstracted", "validated", "adjudicated"}
    | {"labeled", "labelled", "sampled", "sample"}
)
UNREVIEWED_NAMES = frozenset({"unreviewed", "notreviewed", "needsreview", "unlabeled", "unlabelled"})
REVIEWER_WORDS = frozenset({"reviewer", "abstractor", "annotator"})
# Of a column that says who gave each row's verdict.
READER_NAMES = frozenset(
    {
        "reviewer",
        "reviewername",
        "reviewerid",
        "reviewedby",
        "reader",
        "readby",
        "abstractor",
        "annotator",
        "rater",
    }
)
FINAL_WORDS = frozenset({"final", "adjudicator", "adjudicated", "adjudication", "consensus"})
REMARK_WORDS = frozenset({"note", "notes", "comment", "comments", "remarks", "reason"})
SAMPLING_WORDS = frozenset({"sampling", "sample", "selection", "inclusion", "weight"})
PATIENT_ID_NAMES = frozenset({"id", "patientid", "patient", "patid", "ptid", "pid"})
ID_NAMES = PATIENT_ID_NAMES | {
    *("mrn", "empi", "seqn", "recordid", "studyid", "subject", "subjectid", "subjid", "usubjid"),
    *("personid", "participantid", "patientnum", "patientnumber", "patientnbr"),
}
ID_WORDS = frozenset({"id", "mrn"})
COUNT_WORDS = frozenset({"count", "frequency"})
COUNT_NAMES = frozenset(
    {"count", "counts", "cnt", "n", "freq", "frequency", "patients", "npatients", "numpatients"}
    | {"patientcount", "numberofpatients"}
)

_ANSWERS = YES | NO | UNSURE
# Only marks that come in pairs: "yes*" may have a footnote, and "yes?" a doubt.
_DECORATED = re.compile(
    r"(?:\W*(?:final )?answer\W*?: ?(?:\*\* )?)?([*_`\"'“\[#]+ ?)?(?P<answer>[a-z][a-z ]*|[01])[.!]?"
    r"(?(1)[*_`\"'”\]]*)[.!]?"
)


def name_key(name: str) -> str:
    """A column name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name.strip()


def name_words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return set(re.findall(r"[^\W\d_]+", spaced.casefold()))


def value_key(value: str) -> str:
    """A cell without case or spacing, with 1.0 and 1e+00 written as 1, and **Yes.** as yes."""
    key = " ".join(value.casefold().split())
    if (bare := _DECORATED.fullmatch(key)) and bare["answer"] in _ANSWERS:
        return bare["answer"]
    return re.sub(r"^(-?\d+)(?:[.,]0+)?(?:e\+?0+)?$", r"\1", key)


def usual_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """Map each value to the commonest of those that differ from it only in case or spacing."""
    usual: dict[str, str] = {}
    for value in sorted(counts, key=lambda value: (-counts[value], value)):
        usual.setdefault(value_key(value), value)
    return {value: usual[value_key(value)] for value in counts}


def is_label_name(name: str) -> bool:
    """A "predicted label" is the algorithm's answer, not the reviewer's."""
    words = name_words(name)
    is_familiar = name_key(name) in LABEL_NAMES | LABEL_PHRASES or bool(words & LABEL_WORDS)
    is_machines = bool(words & MACHINE_WORDS) and not words & {"gold", "truth"}
    is_about_it = re.search(
        r"(verdict|adjudication).*(date|time|notes?|comments?|reason|by)$", name_key(name)
    )
    return is_familiar and not (words & SCORE_WORDS or is_machines or is_about_it)


def answer_key(value: str) -> str:
    """As `value_key`, and one file may write 1 where the other writes yes."""
    key = value_key(value)
    return "yes" if key in YES else "no" if key in NO else key


def opening_answer(value: str) -> str | None:
    """Of "No, there is no evidence of it", but not of "no evidence of it"."""
    found = re.match(
        r"(?:\W*(?:final )?answer\W*)?(.{2,30}?)(?:[,;.!\n]| [-–—]|: |$)", value.casefold(), re.DOTALL
    )
    return key if found and (key := answer_key(found[1].strip("*_ "))) in ("yes", "no", "unsure") else None


def is_final_verdict_name(name: str) -> bool:
    """Strictly, since it overrules every reviewer: "is_final" and "final_prediction" are other things."""
    words = name_words(name)
    is_final = bool(words & FINAL_WORDS) and words <= FINAL_WORDS | {"verdict", "label"}
    return is_final or name_key(name) in LABEL_NAMES
