"""Several phenotypes in one study. One is open, and is the study as every other page sees it; the rest wait.

Those from the study's own files share them and the answers about them, and each has its own columns and
settings. One from a saved study is that study, whole.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pyarrow.compute as pc

from ssroc.io.dataset.choices import NO_COLUMN, TOTALS, Choices
from ssroc.io.dataset.roles.evidence import evidence_of
from ssroc.io.dataset.roles.pairs import Pairing, pair_columns
from ssroc.io.formats.table import present_text
from ssroc.io.question import listed, quoted
from ssroc.io.reviews.shared_list import design_of
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Settings, Target
from ssroc.stats.simulation.examples import EXAMPLES
from ssroc.vocabulary import usual_spellings
from ssroc.workflow.data import Data
from ssroc.workflow.examples import example_inputs
from ssroc.workflow.reading import caught_up
from ssroc.workflow.study import MOST_PHENOTYPES, File, Groups, Phenotype, Phenotypes, Scores, Study
from ssroc.workflow.study_file import open_study, to_bytes
from ssroc.workflow.validation import Validation

_PAPERS_EXAMPLES = 5
_OWN = ("label", "score", "cohort_score", "surrogate", "predicted_class", "shown", "reviewer")


def pairing(data: Data) -> Pairing | None:
    tables = data.tables
    if "labeled" not in tables:
        return None
    return data.remembered("pairing", lambda: pair_columns(tables["labeled"], tables.get("cohort")))


def possible_long_columns(data: Data) -> list[str]:
    """Those of a few values that could name each row's phenotype: in both files, if there are two."""

    def find() -> list[str]:
        tables = list(data.tables.values())
        return [
            one.name
            for one in (evidence_of(tables[0]).values() if tables else ())
            if 1 < len(one.values) <= MOST_PHENOTYPES and one.filled > 0.95
            if not (one.is_yes_or_no or one.is_named_label or one.is_named_score or one.is_dates)
            if tables[-1].find(one.name)
        ]

    return data.remembered("long columns", find)


def of_pair(validation: Validation, name: str, label: str, score: str) -> Phenotype:
    cohort = validation.data.tables.get("cohort")
    # A label may have the very name of the cohort's score.
    is_cohorts = (
        cohort is not None and cohort.find(score) is not None and cohort.find(score) == cohort.find(label)
    )
    choices = (
        Choices(label=label, score=NO_COLUMN, cohort_score=score)
        if is_cohorts
        else Choices(label=label, score=score)
    )
    return Phenotype(name, choices, validation.study.settings)


def another(validation: Validation, name: str, label: str, score: str) -> Phenotype:
    """One to add. The study's cut-off, bandwidth and direction belong to its own score, and to no other."""
    study, new = validation.study, of_pair(validation, name, label, score)
    return new if score == study.score_name else replace(new, settings=study.afresh().settings)


def repaired(validation: Validation, one: Phenotype, label: str, score: str) -> Phenotype:
    """With other columns. A cut-off, a bandwidth and a direction were the old score's, and lapse with it."""
    new = replace(one, choices=of_pair(validation, one.name, label, score).choices)
    if score == one.score:
        return new
    settings = Study(settings=one.settings).afresh().settings
    return replace(new, settings=settings, other=None if one.other == score else one.other)


def from_pairs(validation: Validation, pairs: Iterable[tuple[str, str, str]]) -> Validation:
    """Each pair is a name, a label's column and a score's."""
    return with_phenotypes(validation, [of_pair(validation, *pair) for pair in pairs])


def from_shared_list(validation: Validation) -> Validation | None:
    """If the labeled file is one list for several phenotypes, it names them and their cut-offs."""
    table = validation.data.tables.get("labeled")
    if table is None or (design := design_of(table)) is None:
        return None
    items = []
    for flag in design.flags:
        one = of_pair(validation, flag.phenotype, flag.label, flag.score)
        side = "higher" if flag.sign > 0 else "lower"
        items.append(replace(one, settings=one.settings.with_options(threshold=flag.cutoff, direction=side)))
    return with_phenotypes(validation, items)


def from_long(validation: Validation, column: str) -> Validation:
    table, said = validation.data.table("labeled"), validation.study.inputs.choices
    if table is None or (name := table.find(column)) is None:
        raise InputError(f"The labeled file has no column {quoted(column)} to name each row’s phenotype.")
    counts = {
        one["values"]: one["counts"]
        for one in pc.value_counts(present_text(table.worded(name)).drop_null()).to_pylist()
    }
    values = list(dict.fromkeys(usual_spellings(counts).values()))
    codes = {word: code for code, word in table.value_labels.get(name, {}).items()}
    if odd := [value for value in values if "|" in value]:
        raise InputError(
            f"A phenotype’s name cannot hold a bar, as {listed(odd)} does. Rename it in the file."
        )
    own = Choices(**{field: getattr(said, field) for field in _OWN})
    settings = validation.study.settings
    items = [Phenotype(value, own, settings, f"{name}={codes.get(value, value)}") for value in sorted(values)]
    return with_phenotypes(validation, items)


def from_studies(validation: Validation, files: Sequence[File]) -> Validation:
    """Added to the phenotypes so far, if those are saved studies too. A study of several gives them all."""
    items = [one for one in parked(validation).items if one.saved]
    for file in files:
        if any(one.saved and one.saved.content == file.content for one in items):
            raise InputError(f"{file.name} is already one of the phenotypes.")
        opened = open_study(file).validation
        name = opened.study.details.phenotype.strip() or file.name.rpartition(".")[0] or file.name
        inner = parked(opened).items
        items += [as_saved(one.name, validation_of(opened, one)) for one in inner] or [
            Phenotype(name, saved=file)
        ]
    return with_phenotypes(validation, items)


def from_examples() -> Validation:
    """The simulated examples that follow the five phenotypes of Gao et al."""
    names = list(EXAMPLES)[:_PAPERS_EXAMPLES]
    items = [as_saved(name, Validation(Study(example_inputs(name)))) for name in names]
    return with_phenotypes(Validation(Study()), items)


def as_saved(name: str, validation: Validation) -> Phenotype:
    alone = validation.of(replace(validation.study, phenotypes=Phenotypes()))
    return Phenotype(name, saved=File(f"{name}.ssroc", to_bytes(alone)))


def with_phenotypes(validation: Validation, items: Sequence[Phenotype]) -> Validation:
    """In place of any so far. The open one stays so; otherwise the first that can be read is opened."""
    study, named = validation.study, list[Phenotype]()
    if not 1 <= len(items) <= MOST_PHENOTYPES:
        raise InputError(
            f"A study holds from 1 to {MOST_PHENOTYPES} phenotypes, and these are {len(items):,}."
        )
    if (study.rounds or study.inputs.worklists) and not items[0].saved:
        raise InputError(
            "This study’s charts were drawn and read for one phenotype. Save it, and add it as a saved study."
        )
    for one in items:
        name, number = one.name, 1
        while any(other.name == name for other in named):
            name = f"{one.name} ({(number := number + 1)})"
        named.append(replace(one, name=name))
    was_open = [one for one in named if one.name == study.phenotypes.open]
    for one in [*was_open, *named, named[0]]:
        opened = validation_of(validation, one)
        if opened.data.is_ready or not opened.study.inputs.labeled:
            break
    whole = replace(study.phenotypes, items=tuple(named), open=one.name)
    return opened.of(replace(opened.study, phenotypes=whole))


def parked(validation: Validation, *, with_saved: bool = True) -> Phenotypes:
    """With the open one as it now stands in the study. A saved study is saved again only `with_saved`."""
    study = validation.study

    def now(one: Phenotype) -> Phenotype:
        if one.name != study.phenotypes.open or (one.saved and not with_saved):
            return one
        if one.saved:
            return replace(one, saved=as_saved(one.name, caught_up(validation)).saved)
        return replace(one, choices=study.inputs.choices, settings=study.main_settings)

    return replace(study.phenotypes, items=tuple(map(now, study.phenotypes.items)))


def with_open(validation: Validation, name: str) -> Validation:
    whole = replace(parked(validation), open=name)
    opened = validation_of(validation, next(one for one in whole.items if one.name == name))
    return opened.of(replace(opened.study, phenotypes=whole))


def own_choices(study: Study, one: Phenotype) -> Choices:
    """The answers about the files as they now stand, with this phenotype's own columns and rows."""
    said, rows = study.inputs.choices, {other.rows for other in study.phenotypes.items}
    own = {field: getattr(one.choices, field) for field in _OWN}
    # The totals are one rule's, unless the same charts were sampled by that rule for every phenotype.
    if one.rows or not said.is_stratified:
        own |= {field: getattr(one.choices, field) for field in TOTALS[said.has_zeros_to_add :]}
    only = tuple(text for text in said.only if text not in rows)
    return replace(said, **own, only=(*only, one.rows) if one.rows else only)


def validation_of(validation: Validation, one: Phenotype) -> Validation:
    study = validation.study
    if one.saved:
        return open_study(one.saved).validation
    inputs = replace(study.inputs, choices=own_choices(study, one))
    data = Data(inputs, validation.data)
    own = replace(
        study,
        inputs=inputs,
        settings=one.settings,
        score_name=data.dataset.score_name if data.is_ready else None,
        scores=Scores(),
        groups=Groups(),
        group_totals=(),
        details=replace(study.details, phenotype=one.name),
    )
    return Validation(own, data)


def with_changed(validation: Validation, name: str, changed: Phenotype | None) -> Validation:
    """None removes it. With the last one goes the list of phenotypes, and the study stays as it is."""
    earlier = parked(validation).items
    if changed and changed.name != name and any(one.name == changed.name for one in earlier):
        raise InputError(
            f"{quoted(changed.name)} is already the name of another phenotype. Choose a new one."
        )
    items = [changed if one.name == name else one for one in earlier]
    if not (kept := list(filter(None, items))):
        return validation.of(replace(validation.study, phenotypes=Phenotypes()))
    return with_phenotypes(validation, kept)


def settings_of(validation: Validation, one: Phenotype) -> Settings:
    return validation_of(validation, one).study.main_settings if one.saved else one.settings


def with_options(validation: Validation, one: Phenotype, **options: object) -> Phenotype:
    """`options` are those of `analyze`."""
    if one.saved is None:
        return replace(one, settings=one.settings.with_options(**options))
    own = validation_of(validation, one)
    return replace(one, saved=as_saved(one.name, own.of(own.study.with_options(**options))).saved)


def with_settings(validation: Validation, **options: object) -> Validation:
    """Likewise, for every phenotype."""
    items = parked(validation).items
    return with_phenotypes(validation, [with_options(validation, one, **options) for one in items])


def with_cutoff(settings: Settings, cutoff: float | None) -> Settings:
    return replace(settings, target=Target() if cutoff is None else Target("threshold", cutoff))
