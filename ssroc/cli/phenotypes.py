"""ssroc phenotypes"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from ssroc.cli.flags import add_design_flags, add_reading_flags, add_settings_flags, given
from ssroc.cli.messages import tell
from ssroc.cli.output import (
    add_form_flags,
    add_save_flag,
    check_reports,
    check_study_path,
    require_safe_output,
    save_study,
    write_output,
    write_reports,
)
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.io.dataset.choices import CHOICES, TOTALS, Choices
from ssroc.io.question import listed, quoted
from ssroc.present import phenotypes as present
from ssroc.present.records import to_json
from ssroc.present.small_counts import SmallCounts
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.stats.settings import OPTIONS
from ssroc.workflow import phenotypes, shared_review
from ssroc.workflow.loading import as_file, gathered
from ssroc.workflow.panel import panel_of
from ssroc.workflow.study import File, Inputs, Study
from ssroc.workflow.study_file import is_study, open_study
from ssroc.workflow.validation import Validation


def add_arguments(parser: ArgumentParser) -> None:
    hint = "saved studies; or a labeled file and any cohort; or, to draw charts, the cohort alone"
    parser.add_argument("files", metavar="FILE", nargs="*", help=hint)
    which = parser.add_argument_group("which phenotypes (the default pairs the columns by their names)")
    hint = "a phenotype's two columns; to draw charts, its name and its score (repeatable)"
    which.add_argument("--phenotype", metavar="LABEL=SCORE", action="append", default=[], help=hint)
    which.add_argument(
        "--by", metavar="COL", help="in a long file, the column that names each row's phenotype"
    )
    hint = "another version of a phenotype's algorithm, to compare with (repeatable)"
    which.add_argument("--versus", metavar="PHENOTYPE=COL", action="append", default=[], help=hint)
    which.add_argument(
        "--examples", action="store_true", help="the five simulated examples, in place of files"
    )
    review = parser.add_argument_group("one review for them all")
    review.add_argument(
        "--each", type=int, metavar="N", help="draw so many charts flagged for each phenotype"
    )
    review.add_argument("--none", type=int, metavar="N", help="and so many flagged for none")
    review.add_argument("--output", metavar="FILE", help="the list to write, .xlsx or .csv; it holds ids")
    review.add_argument("--redcap", action="store_true", help="write a REDCap dictionary and records instead")
    hint = "for a saved study, its list as filled in (repeatable)"
    review.add_argument("--worklist", metavar="FILE", action="append", default=[], help=hint)
    add_reading_flags(parser)
    add_settings_flags(parser, several_scores=True)
    add_design_flags(parser)
    add_form_flags(output := parser.add_argument_group("output"))
    output.add_argument("--details", action="store_true", help="print every table, and not only the answer")
    hint = "in the report, hide counts of patients under this size"
    output.add_argument("--hide-under", type=int, metavar="N", help=hint)
    add_save_flag(output)


def run(options: Namespace) -> None:
    check_reports(options.report, *options.files, *options.worklist)
    check_study_path(options)
    is_draw = any(one is not None for one in (options.each, options.none, options.output))
    validation = _with_own_flags(options, _gathered(options, is_draw=is_draw))
    if is_draw:
        _draw(options, validation)
        return
    for file in map(as_file, options.worklist):
        validation, differing = shared_review.with_list(validation, file, overrules=True)
        if differing:
            tell(f"Note: {file.name} differs on {counted(differing, 'earlier verdict')}, and was taken.")
    panel = panel_of(validation)
    if not panel.members:
        raise next(iter(panel.problems.values()))
    _tell_columns(validation)
    for block in present.problem_blocks(panel):
        tell(f"Warning: {block.lead} {block.text}")
    tell_notices(panel.warnings)
    save_study(options, validation)
    if options.report:
        small = SmallCounts(options.hide_under or validation.study.reporting.hide_under)
        write_reports(options.report, present.panel_report(panel, small))
    if options.json:
        print(to_json(present.panel_record(panel)))
    else:
        further = filter(None, present.further_blocks(panel) if options.details else ())
        print_blocks([*present.answer_blocks(panel), *further])


def _gathered(options: Namespace, *, is_draw: bool) -> Validation:
    files, said, settings = (
        list(map(as_file, options.files)),
        given(options, CHOICES),
        given(options, OPTIONS),
    )
    if options.examples == bool(files):
        raise InputError("Give the files, or --examples.")
    if options.examples or any(map(is_study, files)):
        if said or options.by or options.phenotype or not all(map(is_study, files)):
            raise InputError(
                "Saved studies say how their files are read. Give them with no other file or column."
            )
        validation = _from_studies(files) if files else phenotypes.from_examples()
        return phenotypes.with_settings(validation, **settings) if settings else validation
    if len(files) > 2 - is_draw or (options.by and options.phenotype):
        raise InputError(
            "Give a labeled file and any cohort, with either --phenotype or --by. To draw charts, give the "
            "cohort alone."
        )
    inputs = (
        Inputs(cohort=files[0])
        if is_draw
        else gathered(files[0], options.files[1] if files[1:] else None, ())
    )
    study = Study(replace(inputs, choices=Choices().changed(**said))).with_options(**settings)
    validation = Validation(study)
    for role in ("labeled", "cohort"):
        validation.data.as_read(role)
    choices = study.inputs.choices
    if any(getattr(choices, name) for name in TOTALS[choices.has_zeros_to_add :]) and (
        options.by or not choices.is_stratified
    ):
        raise InputError("The totals are one rule’s. Save a study for each phenotype, and give those.")
    if options.by:
        return phenotypes.from_long(validation, options.by)
    if options.phenotype:
        pairs = [_split(text, "--phenotype LABEL=SCORE", validation) for text in options.phenotype]
        return phenotypes.from_pairs(validation, [(label, label, score) for label, score in pairs])
    if listed_in_it := phenotypes.from_shared_list(validation):
        return listed_in_it
    if (pairing := phenotypes.pairing(validation.data)) is None:
        raise InputError(
            "Name the phenotypes, with --phenotype LABEL=SCORE for each, or --by COL for a long file."
        )
    if lone := pairing.unpaired():
        tell(f"Warning: No partner was found for {listed(lone)}. To pair columns yourself, use --phenotype.")
    return phenotypes.from_pairs(validation, [(label, label, score) for _, label, score in pairing.pairs()])


def _from_studies(files: list[File]) -> Validation:
    opened = [open_study(file) for file in files]
    for note in (one.note for one in opened if one.note):
        tell(f"Note: {note}")
    if len(opened) == 1 and opened[0].validation.study.phenotypes.items:
        return opened[0].validation
    return phenotypes.from_studies(Validation(Study()), files)


def _split(text: str, form: str, validation: Validation) -> tuple[str, str]:
    """A column's name may itself hold an equals sign."""
    tables = validation.data.tables.values()
    ways = [
        (text[:at], text[at + 1 :])
        for at, letter in enumerate(text)
        if letter == "=" and 0 < at < len(text) - 1
    ]
    if not ways:
        raise InputError(f"Write {quoted(text)} as {form}.")
    return next((way for way in ways if any(table.find(way[1]) for table in tables)), ways[0])


def _with_own_flags(options: Namespace, validation: Validation) -> Validation:
    """Those that are for one phenotype, which may be named by its label or its score too."""
    versus = [_split(text, "--versus PHENOTYPE=COL", validation) for text in options.versus]
    own = [*getattr(options, "own", ()), *((name, "other", column) for name, column in versus)]
    items = list(phenotypes.parked(validation, with_saved=False).items)
    for name, option, value in own:
        places = [
            at for at, one in enumerate(items) if name in (one.name, one.choices.label, one.choices.score)
        ]
        if not places:
            raise InputError(
                f"There is no phenotype {quoted(name)}. They are {listed(one.name for one in items)}."
            )
        for at in places:
            one = items[at]
            items[at] = (
                replace(one, other=value)
                if option == "other"
                else phenotypes.with_options(validation, one, **{option: value})
            )
    return phenotypes.with_phenotypes(validation, items) if own else validation


def _tell_columns(validation: Validation) -> None:
    items = phenotypes.parked(validation, with_saved=False).items
    pairs = [
        f"{quoted(one.choices.label)} with {quoted(one.score)}"
        for one in items
        if one.choices.label and not one.rows
    ]
    if items[0].rows and validation.data.is_ready:
        pairs = [
            f"{quoted(validation.data.dataset.choices.label or '')} with {quoted(validation.score_name)}"
        ]
    if pairs:
        tell(f"Columns used, as label and score: {'; '.join(pairs)}.")


def _draw(options: Namespace, validation: Validation) -> None:
    if None in (options.each, options.none, options.output):
        raise InputError("To draw charts, give --each N, --none N and --output FILE.")
    path = Path(options.output)
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"The list's name must end in .xlsx or .csv, and {path} does not.")
    validation = shared_review.drawn(validation, options.each, options.none)
    written = {
        str(path.with_name(path.stem + ending)): content
        for ending, content in shared_review.handouts(validation).items()
        if ("redcap" in ending if options.redcap else ending == path.suffix.lower())
    }
    for name in written:
        require_safe_output(name, *options.files)
        if Path(name).exists():
            raise InputError(f"{name} already exists, and may hold someone's review. Choose another name.")
    save_study(options, validation)
    for name, content in written.items():
        write_output(name, content)
    charts = counted(len(shared_review.rows_of(validation)), "chart")
    tell(f"Have the {charts} read in order. Then give the filled-in list and the cohort to ssroc phenotypes.")
