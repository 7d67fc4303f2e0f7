"""How the charts were sampled: what the user has said, and what the worklists record."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssroc.io.dataset.additions.stratifiers import (
    EARLIER,
    Stratifier,
    codes_of,
    has_column,
    require_read,
    stratifiers_of,
    values_of,
)
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.rows import filters
from ssroc.io.dataset.rows.attributes import shared_columns
from ssroc.io.dataset.values.scores import read_scores
from ssroc.io.formats.table import Table
from ssroc.io.question import Question, listed, quoted
from ssroc.io.reviews.worklist import WorklistDesign, read_designs
from ssroc.stats.arrays import Floats
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted

# A cohort may gain or lose a few patients while its charts are read: so much of it, and of a thin band.
_DRIFT, _THIN_DRIFT = 0.02, 0.2
_ROUNDED = 1e-4


class RecordedStrata(NamedTuple):
    cuts: tuple[float, ...]
    """Of the data set's own score."""
    picked_by: tuple[str, ...]
    bands: tuple[Stratifier, ...]
    """Cuts that lists made in other columns."""

    @property
    def parts(self) -> list[Stratifier]:
        return list(dict.fromkeys([*stratifiers_of(self.picked_by), *self.bands]))


def strata_of(dataset: Dataset, designs: Sequence[tuple[str, WorklistDesign]]) -> RecordedStrata:
    """`designs` each come with the name of their list."""
    said, cuts, bands = dataset.choices.picked_by, set[float](), list[Stratifier]()
    # The user's word replaces a list's. But they cannot know an adaptive wave's strata, only rename a column.
    renamed = {Stratifier(EARLIER.sub("", part.column), part.cut) for part in stratifiers_of(said)}
    recorded = [
        str(part)
        for _, design in designs
        for part in stratifiers_of(design.by)
        if not said or (design.purpose and part not in renamed and has_column(dataset, part.column))
    ]
    known: dict[object, str] = {}
    for name, design in designs:
        _require_same_filter(dataset, name, design)
        if design.cuts and (key := (design.cuts, design.shares, design.score)) not in known:
            known[key] = column = _banded_column(dataset, name, design)
            if column == dataset.score_name:
                cuts |= set(design.cuts)
            else:
                bands += [Stratifier(column, f">={cut!r}") for cut in design.cuts]
    return RecordedStrata(tuple(sorted(cuts)), tuple(dict.fromkeys([*said, *recorded])), tuple(bands))


def with_design(dataset: Dataset, tables: Sequence[Table]) -> Dataset:
    designs = [(table.name, design) for table in tables for design in read_designs(table)]
    has_cohort = not dataset.is_one_file or dataset.added_rows is not None
    is_all_read = has_cohort and not (len(dataset.unlabeled_scores) or dataset.choices.cohort_size)
    cuts, picked_by, bands = strata = strata_of(dataset, [] if is_all_read else designs)
    parts, notes, is_adaptive = strata.parts, [], any(design.purpose for _, design in designs)
    found = {part: codes_of(dataset, part) for part in parts}
    for part, (codes, _) in found.items():
        require_read(dataset, part, codes)
    if cuts:
        notes.append(
            f"Charts were drawn within {len(cuts) + 1} strata, as the worklist records, and are "
            "weighted to match."
        )
    if columns := list(dict.fromkeys(part.column for part in parts)):
        is_weighted = len(dataset.unlabeled_scores) or dataset.choices.cohort_size
        notes.append(
            f"Charts were picked by {listed(columns)}{', and are weighted to match' if is_weighted else ''}."
        )
    notes += [
        f"{counted(blank, 'patient')} {'has' if blank == 1 else 'have'} no value in {quoted(column)}: they "
        "count as one more stratum."
        for column, blank in {part.column: blank for part, (_, blank) in found.items()}.items()
        if blank
    ]
    return replace(
        dataset,
        strata=cuts,
        is_adaptive=is_adaptive,
        factors=tuple(codes for codes, _ in found.values()),
        picked_by=picked_by,
        is_random=bool(dataset.choices.picked_at_random or read_designs(tables[0])),
        stratifying_columns=tuple(columns),
        banded_by=tuple(
            dict.fromkeys([*(part.column for part in bands), *([dataset.score_name] if cuts else [])])
        ),
        notes=(*dataset.notes, *notes),
    )


def _require_same_filter(dataset: Dataset, name: str, design: WorklistDesign) -> None:
    cohort = dataset.unlabeled_rows.table
    in_force = [filters.parse(text, cohort) for text in dataset.choices.only]
    for text in design.only:
        try:
            condition = filters.parse(text, cohort)
        except Question:  # a cohort without the column has to be taken as already filtered
            continue
        if condition not in in_force:
            problem = f"{name} was drawn only from patients whose {condition}, so it cannot speak for others."
            remedy = {"Apply that filter": {"only": (*dataset.choices.only, text)}}
            raise Question(problem, "only", [text], remedies=remedy)


def _banded_column(dataset: Dataset, list_name: str, design: WorklistDesign) -> str:
    """The column that the list's cuts were made on, known by the share of the cohort below each."""
    name = design.score if design.score and has_column(dataset, design.score) else dataset.score_name
    earlier = [
        column for column in (dataset.earlier.columns if dataset.earlier else ()) if EARLIER.search(column)
    ]
    versions = [column for column in earlier if design.score in ("", EARLIER.sub("", column))]
    if versions and all(_is_as_it_stood(dataset, name, column) for column in versions):
        return name
    shares = np.array(design.shares)
    allowed = np.minimum(_DRIFT, _THIN_DRIFT * np.minimum(shares, 1 - shares)) + _ROUNDED
    drifts = {column: _drift(dataset, column, design, allowed) for column in [*versions, name]}
    if min(drifts.values()) > _ROUNDED / _DRIFT:  # or it may be under another name, with the very same shares
        exact = np.full(len(shares), _ROUNDED)
        if same := [
            column for column in shared_columns(dataset) if _drift(dataset, column, design, exact) <= 1
        ]:
            return next(column for column in [*drifts, *same] if column in same)
    if drifts[best := min(drifts, key=drifts.__getitem__)] <= 1:
        return best
    raise InputError(
        f"{list_name} was drawn from other scores than these, so its charts cannot be weighted. Use the "
        f"cohort file and the filter that it was made from, or add {quoted(design.score or 'the score')} as "
        "it stood to this one, as a further column."
    )


def _is_as_it_stood(dataset: Dataset, column: str, earlier: str) -> bool:
    """Whether nearly every patient was in the earlier cohort, and each with the value that they have now."""
    now, then = (values_of(dataset, name, as_numbers=True) for name in (column, earlier))
    return bool(then.isna().mean() <= SMALL_GAP and (then.isna() | (now == then)).all())


def _drift(dataset: Dataset, column: str, design: WorklistDesign, allowed: Floats) -> float:
    """The largest change in a share, over what is allowed."""
    drifts = [np.inf]
    with suppress(InputError):  # it holds no numbers
        for scores, patients in _cohorts(dataset, column):
            if (is_known := ~np.isnan(scores)).any():
                below = [
                    np.average(scores[is_known] < cut, weights=patients[is_known]) for cut in design.cuts
                ]
                drifts.append((np.abs(np.array(below) - design.shares) / allowed).max())
    return float(min(drifts))


def _cohorts(dataset: Dataset, column: str) -> Iterator[tuple[Floats, Floats]]:
    """As it is now; and whole, as it may have been when the list was drawn."""
    scores, patients = values_of(dataset, column, as_numbers=True).to_numpy(float), dataset.patients_by_row
    yield scores, patients
    earlier, outside = dataset.earlier if EARLIER.search(column) else None, dataset.outside_scores
    if outside is not None and column == dataset.score_name:
        yield np.append(scores, outside), np.append(patients, np.ones(len(outside)))
    elif earlier or outside is not None:
        table = earlier or dataset.unlabeled_rows.table
        yield read_scores(table, table.find(column) or column, dataset.choices).values, np.ones(table.n_rows)
