"""The items of STARD 2015, in short, each with its place in the report."""

from collections.abc import Mapping, Sequence

from ssroc.present.blocks import TextTable
from ssroc.present.report.conduct import blinding_sentence
from ssroc.workflow.adaptive import review_so_far
from ssroc.workflow.validation import Validation

NOT_STATED = "not stated"
ITEMS = {
    "1": "Named as a study of accuracy",
    "2": "Structured abstract",
    "3": "Background, and what the algorithm is for",
    "4": "Aims and hypotheses",
    "5": "Prospective or retrospective",
    "6": "Who was eligible",
    "7": "How those patients were found",
    "8": "Setting and dates",
    "9": "Consecutive, random or convenient choice of patients",
    "10a": "The algorithm, in enough detail to repeat",
    "10b": "The chart review, in enough detail to repeat",
    "11": "Why chart review was the reference",
    "12a": "The algorithm’s cut-off, and whether it was set in advance",
    "12b": "What made a chart a case, and whether that was set in advance",
    "13a": "Whether the algorithm had access to clinical information and the verdicts",
    "13b": "Whether the reviewers could see clinical information and the score",
    "14": "How accuracy was estimated and compared",
    "15": "What was done with unclear verdicts",
    "16": "What was done with missing data",
    "17": "Variation in accuracy, and whether it was planned",
    "18": "Why this many charts",
    "19": "Flow diagram",
    "20": "The patients’ characteristics",
    "21a": "Severity among the cases",
    "21b": "Other diagnoses among the controls",
    "22": "Time and treatment between the score and the review",
    "23": "The rule against the verdicts, as a table",
    "24": "Accuracy, with intervals",
    "25": "Any harm from the testing",
    "26": "Limitations",
    "27": "What it means for practice",
    "28": "Registration",
    "29": "Where the protocol is",
    "30": "Funding, and the funders’ role",
}


def checklist(places: Mapping[str, str]) -> TextTable:
    rows = [[f"{number}. {words}", places.get(number) or NOT_STATED] for number, words in ITEMS.items()]
    return TextTable(
        "STARD 2015 items",
        ["Item", "Where"],
        sorted(rows, key=lambda row: row[1] == NOT_STATED),
        "What is stated comes first. You must add the rest in your manuscript. The items are shortened from "
        "STARD 2015 (Bossuyt et al.); submit the journal’s own form.",
        numeric=False,
    )


def stated(validation: Validation, about: str, titles: Sequence[str]) -> dict[str, str]:
    """The places of the STARD items that are answered in words. `about` is the authors' table."""
    study, given = validation.study, validation.study.details.given

    def said(*keys: str) -> str:
        found = sum(key in given for key in keys)
        return about + (", in part" if found < len(keys) else "") if found else ""

    groups = [title for title in titles if title.startswith("Comparing groups")]
    return {
        "1": "Summary",
        "6": said("setting") or ("Methods, in part" if validation.data.dataset.conditions else ""),
        "8": said("setting", "dates"),
        "9": "; ".join(filter(None, ["Methods", said("selection")])),
        "10a": said("algorithm"),
        "10b": said("review", "reviewers"),
        "12a": "The study" + (", in part" if study.reporting.prespecified is None else ""),
        "12b": "The study; The plan"
        if study.protocol and study.protocol.definition and study.team.definition.strip()
        else "The study, in part"
        if study.team.definition.strip()
        else "",
        "13b": said("review") or ("The study, in part" if blinding_sentence(validation) else ""),
        "14": "Methods",
        "15": "Methods" if validation.unresolved else "The study",
        "17": "".join(f"{title}, in part" for title in groups),
        "18": "The plan"
        if study.protocol
        else "The study"
        if review_so_far(validation)
        else said("sample_size"),
    }
