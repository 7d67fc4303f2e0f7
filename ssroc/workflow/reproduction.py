"""The commands that give a study's numbers again, from its original files."""

from collections.abc import Iterator
from dataclasses import asdict

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.options import as_flags, for_shell
from ssroc.stats.settings import Settings
from ssroc.workflow.study import Scores, Study
from ssroc.workflow.validation import Validation


def needs_study_file(study: Study) -> bool:
    """Only that has what was typed or corrected in the page, and what charts were sampled by as it stood."""
    return bool(study.inputs.earlier or study.inputs.is_typed or study.readings or study.corrections)


def commands(validation: Validation) -> list[str]:
    """One for the result and its report, and one for each comparison and for any effect."""
    study, data = validation.study, validation.data
    inputs, settled, labeled = study.inputs, data.dataset.choices, data.dataset.labeled_rows.table
    # A score that the labeled file lacks is looked for in the cohort's.
    by_name = settled.score != NO_COLUMN or not labeled.find(validation.score_name)
    score = validation.score_name if by_name else NO_COLUMN
    said = asdict(inputs.choices) | {"score": score, "label": settled.label}
    said |= {} if by_name else {"cohort_score": settled.cohort_score}
    said |= {"chart_count": settled.chart_count} | ({"score": None} if data.is_all_flagged else {})
    names = (file.name for file in (inputs.labeled, inputs.cohort) if file)
    files = [f"./{name}" if name.startswith("-") else name for name in names]
    files += as_flags({"worklist": tuple(file.name for file in inputs.worklists)})
    shared = [*(["study.ssroc"] if needs_study_file(study) else files), *as_flags(said)]
    main = [*shared, *_method_flags(study.main_settings)]

    details = {f"study_{name}": text for name, text in study.details.given.items()}
    reporting = asdict(study.reporting) | {"hide_under": study.reporting.hide_under or None}
    lines = [["analyze", *main, *as_flags(details | reporting | {"report": "reproduced.pdf"})]]
    if (scores := study.scores).others:
        own = {
            part: tuple(
                f"{name}={value}"
                for name, one in scores.own.items()
                if (value := getattr(one, part)) is not None
            )
            for part in ("direction", "threshold")
        }
        asked = {"score": scores.others, "reference": scores.reference, "primary": scores.primary, **own}
        asked |= {"sort": None if scores.sort == Scores.sort else scores.sort, "pair": scores.pair}
        lines.append(["compare", *shared, *_method_flags(study.settings), *as_flags(asked)])
    if study.groups.column:
        lines.append(
            [
                "subgroups",
                *main,
                *as_flags(
                    {
                        "group": study.groups.column,
                        "reference": study.groups.reference,
                        "primary": study.groups.primary,
                    }
                ),
            ]
        )
    if study.effect.named:
        totals = tuple(f"{one.group}={one.patients},{one.flagged}" for one in study.group_totals)
        asked = {name: value or None for name, value in asdict(study.effect).items()}
        lines.append(["effect", *main, *as_flags(asked | {"totals": totals})])
    return [" ".join(map(for_shell, ["ssroc", *words])) for words in lines]


def _method_flags(settings: Settings) -> Iterator[str]:
    return as_flags({name: value for name, value in settings.as_options().items() if value is not False})
