"""The commands that give a study's numbers again, from its original files."""

import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.options import flag
from ssroc.workflow.validation import Validation


def commands(validation: Validation) -> list[str]:
    """One for the result and its report, and one for each comparison."""
    study, data = validation.study, validation.data
    inputs, settled, labeled = study.inputs, data.dataset.choices, data.dataset.labeled_rows.table
    # A score that the labeled file lacks is looked for in the cohort's.
    by_name = settled.score != NO_COLUMN or not labeled.find(validation.score_name)
    score = validation.score_name if by_name else NO_COLUMN
    said = asdict(inputs.choices) | {"score": score, "label": settled.label}
    said |= {} if by_name else {"cohort_score": settled.cohort_score}
    names = (file.name for file in (inputs.labeled, inputs.cohort) if file)
    files = [f"./{name}" if name.startswith("-") else name for name in names]
    shared = [*files, *_flags({"worklist": tuple(file.name for file in inputs.worklists)} | said)]
    main = [*shared, *_flags(study.main_settings.as_options())]

    details = {f"study_{name}": text for name, text in study.details.given.items()}
    lines = [["analyze", *main, *_flags(details | {"report": "reproduced.pdf"})]]
    if (scores := study.scores).others:
        own = {
            part: tuple(
                f"{name}={value}"
                for name, one in scores.own.items()
                if (value := getattr(one, part)) is not None
            )
            for part in ("direction", "threshold")
        }
        asked = {"score": scores.others, "reference": scores.reference, **own}
        lines.append(["compare", *shared, *_flags(study.settings.as_options()), *_flags(asked)])
    if study.groups.column:
        lines.append(
            ["subgroups", *main, *_flags({"group": study.groups.column, "reference": study.groups.reference})]
        )
    return [" ".join(map(_quoted, ["ssroc", *words])) for words in lines]


def _flags(options: Mapping[str, object]) -> Iterator[str]:
    """A tuple repeats its flag, and a list is joined by commas."""
    for name, given in options.items():
        for value in given if isinstance(given, tuple) else [given]:
            if value is True:
                yield flag(name)
            elif value is not None and value is not False:
                text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
                yield from [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]


def _quoted(word: str) -> str:
    """Double quotes where they will do, since Windows knows no others."""
    return (
        word
        if shlex.quote(word) == word
        else shlex.quote(word)
        if re.search(r'["$`\\!]', word)
        else f'"{word}"'
    )
