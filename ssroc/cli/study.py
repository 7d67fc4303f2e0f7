"""From flags to a study."""

from argparse import Namespace
from dataclasses import fields, replace

from ssroc.cli.flags import given
from ssroc.cli.messages import tell
from ssroc.io.dataset.choices import CHOICES
from ssroc.io.dataset.roles.candidates import holds_reviews
from ssroc.options import options_of
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EffectColumns
from ssroc.stats.numerals import counted
from ssroc.stats.settings import OPTIONS, Settings
from ssroc.workflow import editing
from ssroc.workflow.briefing import as_shown
from ssroc.workflow.data import Data
from ssroc.workflow.draws import with_lists_adopted
from ssroc.workflow.loading import as_file, gathered
from ssroc.workflow.reading import LONGEST_NOTE, caught_up
from ssroc.workflow.replacing import may_be_cohort, swapped
from ssroc.workflow.returned_lists import (
    by_upload,
    checked_against_the_draw,
    differences_from_the_page,
    find_overlap,
    with_changes_recorded,
    with_worklist,
)
from ssroc.workflow.rounds import require_team
from ssroc.workflow.study import DETAILS, File, Reporting, Study, StudyGoal, Team
from ssroc.workflow.study_file import is_study, open_study
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import Edit, edits_in_workbook, with_edits


def validation_from(options: Namespace, path: str | None) -> Validation:
    """Of the file or the saved study at `path`, with whatever the flags add or override."""
    settings = given(options, OPTIONS)
    Settings().with_options(**settings)  # so that a slip is reported before any file is read
    validation = Validation(Study()) if path is None else _with_files(options, path)
    study = validation.study.with_options(**settings)
    details = replace(study.details, **given(options, DETAILS, "study_"))
    # `ssroc sample` sets the rest of the goal itself, as that begins a review.
    assumed = [item.name for item in fields(StudyGoal) if item.name not in StudyGoal().terms]
    goal = replace(study.goal, **given(options, assumed))
    reporting = replace(study.reporting, **given(options, options_of(Reporting)))
    if reporting.characteristic:
        spelt = tuple(dict.fromkeys(map(validation.data.dataset.as_written, reporting.characteristic)))
        reporting = replace(reporting, characteristic=spelt)
    return validation.of(replace(study, details=details, goal=goal, reporting=reporting))


def with_cohort(validation: Validation) -> Validation:
    """A lone file with no labels is the cohort."""
    if not may_be_cohort(data := validation.data):
        return validation
    if data.inputs.worklists or validation.study.settings.strata:
        raise InputError(
            "The first file has no labels. Give a filled-in first worklist as LABELED, and the cohort after "
            "it."
        )
    return validation.with_data(Data(swapped(data.inputs), data))


def with_team(validation: Validation, options: Namespace, *, is_planned: bool = True) -> Validation:
    """Unless the readers were planned, each draw says how many there are."""
    team = validation.study.team
    size, overlap = (team.size, team.overlap) if is_planned else (Team.size, Team.overlap)
    size, overlap = getattr(options, "split", size), getattr(options, "twice", overlap)
    require_team(size, overlap)
    definition = getattr(options, "case_definition", team.definition)
    if len(definition) > LONGEST_NOTE:
        raise InputError(f"The case definition may have {LONGEST_NOTE:,} letters at most. Shorten it.")
    team = replace(team, size=size, overlap=overlap, definition=definition)
    if "show_readers" in options:
        team = replace(team, columns=as_shown(validation, list(filter(None, options.show_readers))))
    return validation.of(replace(validation.study, team=team))


def effect_columns_from(options: Namespace, earlier: EffectColumns) -> EffectColumns:
    """An exposure takes the place of a study's outcome, and the reverse. An empty value takes one back."""
    said = given(options, [item.name for item in fields(EffectColumns)])
    said = {name: None if value == "" else value for name, value in said.items()}
    if said.get("outcome"):
        earlier = EffectColumns()
    elif said.get("exposure"):
        earlier = replace(earlier, outcome=None, drop_blank=False)
    return replace(earlier, **said)


def _with_files(options: Namespace, path: str) -> Validation:
    first, cohort = as_file(path), getattr(options, "unlabeled", None)
    if is_study(first):
        validation, note, _ = open_study(first)
        if note:
            tell(f"Note: {note}")
        data = editing.with_file(validation.data, "cohort", as_file(cohort)) if cohort else validation.data
        if cohort and (table := data.tables.get("cohort")) and holds_reviews(table):
            raise InputError(
                f"A file after a study replaces its cohort, but {table.name} has labels. To replace the "
                "labeled file, open the study in the dashboard."
            )
        if hasattr(options, "score"):  # it names the score in both files, as it does without a study
            data = Data(data.inputs.with_choices(cohort_score=None), data)
    else:
        validation, data = Validation(Study()), Data(gathered(first, cohort, ()))
    data = Data(data.inputs.with_choices(**given(options, CHOICES)), data)
    if hasattr(options, "strata"):  # in place of the study's
        validation = validation.of(validation.study.with_options(strata=()))
    before, added, workbooks = validation, [], []
    for file in map(as_file, getattr(options, "worklist", ())):
        if edits_in_workbook(before, file) is not None:
            workbooks.append(file)
            continue
        overlap = find_overlap(data, file) if options.overlap == "replace" else None
        added += [file] if all(file.content != kept.content for kept in before.study.inputs.files) else []
        data = with_worklist(data, file, overlap.earlier if overlap else None)
    validation = caught_up(validation.with_data(data))
    if getattr(options, "drawn_elsewhere", False):
        validation = validation.of(with_lists_adopted(validation.study, validation.data))
    for file in added:
        checked_against_the_draw(validation, file)
        validation = with_changes_recorded(before, validation, file)
        before = validation = _corrected(validation, differences_from_the_page(validation, file), file)
    for file in workbooks:
        validation = _corrected(validation, edits_in_workbook(validation, file) or [], file)
    return validation


def _corrected(validation: Validation, edits: list[Edit], file: File) -> Validation:
    if edits:
        tell(f"Note: {file.name} changes {counted(len(edits), 'verdict')}, and the study records that.")
    return caught_up(with_edits(validation, edits, by_upload(file)))
