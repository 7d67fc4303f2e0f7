"""From verdicts to labels: which of a reader's verdicts stands, and then what the readers agree on."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc.io.dataset.building import FEW
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.values.labels import CASE, CONTROL, LEFT_OUT, UNAVAILABLE, UNSURE
from ssroc.io.reviews.worklist import FINAL, REDCAP
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.loaded import Agreement, agreement
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice
from ssroc.stats.numerals import counted

WORDS = {CASE: "Case", CONTROL: "Control", UNSURE: "Unsure", UNAVAILABLE: "Unavailable", LEFT_OUT: "Left out"}
_CODES = {word: code for code, word in WORDS.items()}


class Correction(NamedTuple):
    """Of a verdict in a file. It holds only while the file still says `in_file`."""

    id: str
    reader: str
    in_file: str
    verdict: str


def with_standing_verdicts(
    dataset: Dataset, file_names: Collection[str], corrections: Iterable[Correction]
) -> Dataset:
    """Let the page overrule the same reader's lists, and apply the corrections.

    The verdicts gain two columns. `reader` is the reviewer, but FINAL for a final verdict and empty for
    one who has no name. `in_file` is the code before any correction.
    """
    verdicts, notes = dataset.verdicts, dataset.notes
    in_page = verdicts["in_page"].to_numpy()
    verdicts = verdicts.assign(reader=_readers(verdicts, file_names, in_page), in_file=verdicts["code"])
    overruled = verdicts[:0]
    if in_page.any() and not in_page.all():
        keys = pd.MultiIndex.from_frame(verdicts[["chart", "reader"]])
        page = pd.Series(verdicts["code"].to_numpy()[in_page], keys[in_page])
        said = page[~page.index.duplicated(keep="last")].reindex(keys).to_numpy(float)
        is_overruled = ~in_page & ~np.isnan(said)
        overruled, verdicts = verdicts[is_overruled & (said != verdicts["code"])], verdicts[~is_overruled]
    if charts := overruled["chart"].nunique():
        notes += (f"A list differs from the Review page on {counted(charts, 'chart')}, and the page stands.",)
    verdicts = _corrected(verdicts.reset_index(drop=True), dataset, list(corrections))
    return replace(dataset, verdicts=verdicts, overruled=overruled, notes=notes)


def _readers(verdicts: pd.DataFrame, file_names: Collection[str], in_page: np.ndarray) -> pd.Series:
    """An unnamed reviewer goes by a file's name, which only a chart's second such reviewer needs."""
    reviewers = verdicts["reviewer"]
    is_first = reviewers.isin([*file_names, REDCAP]) & ~verdicts["is_final"]
    if not verdicts["chart"].is_unique:
        first = reviewers.where(is_first & ~in_page).groupby(verdicts["chart"]).transform("first")
        is_first &= in_page | (reviewers == first)
    return reviewers.mask(is_first, "").mask(verdicts["is_final"], FINAL)


def _corrected(verdicts: pd.DataFrame, dataset: Dataset, corrections: list[Correction]) -> pd.DataFrame:
    if not corrections:
        return verdicts
    new = {(one.id, one.reader, _CODES.get(one.in_file)): _CODES[one.verdict] for one in corrections}
    ids = dataset.ids.take(verdicts["chart"].to_numpy()).to_pylist()
    codes = [new.get(key, key[2]) for key in zip(ids, verdicts["reader"], verdicts["code"], strict=True)]
    return verdicts.assign(code=np.array(codes, verdicts["code"].to_numpy().dtype))


DISAGREE = UNAVAILABLE + 1
_FEWEST_TO_VOTE = 3
_REASONS = {
    DISAGREE: "reviewers disagree",
    UNSURE: "unsure",
    UNAVAILABLE: "unavailable",
    LEFT_OUT: "label left out",
}


@dataclass(frozen=True, eq=False)
class Resolution:
    """Arrays have an entry for each chart that has a verdict."""

    outcomes: Integers
    """A label code, or DISAGREE."""
    has_final: Booleans
    needs_third_reader: Booleans
    has_majority: Booleans
    """Where the readers differ, and over half of three or more give one definite verdict."""
    paired: pd.DataFrame
    """A row for each chart and two of its readers who both gave a definite verdict."""

    @property
    def is_unresolved(self) -> Booleans:
        return self.outcomes > CASE

    @property
    def readers(self) -> list[str]:
        """Who have a chart in common."""
        return sorted({*self.paired["reviewer_x"], *self.paired["reviewer_y"]})

    def agreement(self, *readers: str, confidence: float = 0.95) -> Agreement | None:
        """Of everyone; of one reader with the others; or of two."""
        return agreement(*self.crossed(*readers), confidence)

    def crossed(self, *readers: str) -> tuple[Floats, int]:
        """Their 2 by 2 table, in which a chart's pairs add up to one, and the charts that they differ on."""
        pairs = self.paired
        for reader in readers:
            pairs = pairs[(pairs["reviewer_x"] == reader) | (pairs["reviewer_y"] == reader)]
        first, second = pairs["code_x"].to_numpy(np.int64), pairs["code_y"].to_numpy(np.int64)
        if len(readers) == 1:  # that reader's verdicts are the table's rows
            first, second = np.where(pairs["reviewer_x"] == readers[0], (first, second), (second, first))
        weights = 1 / pairs.groupby("chart")["chart"].transform("size").to_numpy(float)
        table = np.bincount(2 * first + second, weights, 4).reshape(2, 2).astype(float)
        return table, pairs["chart"][first != second].nunique()


def resolve(verdicts: pd.DataFrame, charts: int, *, by_majority: bool = False) -> Resolution:
    """A final verdict stands. Otherwise the label is the readers' common verdict, or the only one."""
    verdicts = latest(verdicts)
    chart, code, is_final = (verdicts[name].to_numpy() for name in ("chart", "code", "is_final"))
    has_final = np.bincount(chart[is_final], minlength=charts) > 0
    said, stands = np.zeros((DISAGREE, charts), dtype=np.bool_), is_final | ~has_final[chart]
    said[code[stands], chart[stands]] = True
    order = [UNSURE, UNAVAILABLE, LEFT_OUT, CASE]
    outcomes = np.select([said[CASE] & said[CONTROL], *said[order]], [DISAGREE, *order], CONTROL)
    most = _majorities(verdicts, charts)
    has_majority = (outcomes > CASE) & ~has_final & (most <= CASE)
    outcomes = np.where(has_majority & by_majority, most, outcomes)
    can_be_read = said[[CASE, CONTROL, UNSURE]].any(axis=0)
    needs_third_reader = (outcomes > CASE) & can_be_read & (~has_final | (outcomes == DISAGREE))
    return Resolution(outcomes, has_final, needs_third_reader, has_majority, _paired(verdicts))


def _majorities(verdicts: pd.DataFrame, charts: int) -> Integers:
    """Each chart's, or DISAGREE. An unsure reader counts, and one who could not open the chart does not."""
    if verdicts["chart"].is_unique:
        return np.full(charts, DISAGREE)
    read = _readings(verdicts[verdicts["code"].isin((CASE, CONTROL, UNSURE))])
    cases, controls, every = (
        np.bincount(read["chart"], own, charts)
        for own in (read["code"] == CASE, read["code"] == CONTROL, None)
    )
    return np.select(
        [every < _FEWEST_TO_VOTE, 2 * cases > every, 2 * controls > every],
        [DISAGREE, CASE, CONTROL],
        DISAGREE,
    )


def _readings(verdicts: pd.DataFrame) -> pd.DataFrame:
    """One for each chart and reader. Someone who contradicts themselves has none."""
    own = verdicts.loc[~verdicts["is_final"], ["chart", "reviewer", "code"]]
    return own.drop_duplicates().drop_duplicates(["chart", "reviewer"], keep=False)


def latest(verdicts: pd.DataFrame) -> pd.DataFrame:
    """A reviewer's verdict in a later file or round replaces their earlier one; likewise a final one."""
    if not verdicts["chart"].duplicated().any():
        return verdicts
    when = verdicts["source"] * (verdicts["round"].max() + 1) + verdicts["round"]
    whose = [verdicts["chart"], verdicts["is_final"], verdicts["reviewer"].mask(verdicts["is_final"], "")]
    standing: pd.DataFrame = verdicts[when == when.groupby(whose).transform("max")]
    return standing


def _paired(verdicts: pd.DataFrame) -> pd.DataFrame:
    first = _readings(verdicts[(verdicts["code"] <= CASE) & verdicts["chart"].duplicated(keep=False)])
    pairs = first.merge(first, on="chart")
    return pairs[pairs["reviewer_x"] < pairs["reviewer_y"]]


def resolved(charts: Dataset, resolution: Resolution) -> Dataset:
    """With labels. An unresolved patient counts as not reviewed, if the cohort has a row for them."""
    out, kept = resolution.is_unresolved, ~resolution.is_unresolved
    if not out.any():
        return replace(charts, labels=resolution.outcomes == CASE)
    if out.all():
        raise InputError(
            "Every chart read so far is unresolved: its reviewers disagree, or it is unsure or unavailable. "
            "Add a third reader’s verdicts, or review more charts."
        )
    in_cohort = out & ~np.isnan(charts.cohort_scores)
    rows, waiting = charts.rows_in_cohort[in_cohort], charts.unlabeled_rows.indices
    order, own = np.argsort(rows), len(charts.labeled_rows.indices)
    places, matches, added = (
        np.searchsorted(waiting, rows[order]),
        charts.labeled_cohort_indices,
        charts.added_rows,
    )
    counts = Counter(resolution.outcomes[out].tolist())
    reasons = "; ".join(f"{words}: {counts[code]:,}" for code, words in _REASONS.items() if code in counts)
    count = int(out.sum())
    told = notice(
        "unresolved_charts",
        count=count,
        reviewed=len(out),
        reasons=reasons,
        verb="is" if count == 1 else "are",
    )
    votes = int((resolution.has_majority & out).sum())
    offer = [notice("majority_could_settle", charts=counted(votes, "unresolved chart"))] if votes else []
    return replace(
        charts,
        labeled_scores=charts.labeled_scores[kept],
        labels=resolution.outcomes[kept] == CASE,
        labeled_rows=charts.labeled_rows.at(charts.labeled_rows.indices[kept[:own]]),
        labeled_cohort_indices=None if matches is None else matches[kept[:own]],
        added_rows=added and added.at(added.indices[kept[own:]]),
        ids=charts.ids.filter(kept),
        cohort_scores=charts.cohort_scores[kept],
        unlabeled_scores=np.insert(charts.unlabeled_scores, places, charts.cohort_scores[in_cohort][order]),
        unlabeled_counts=None
        if charts.unlabeled_counts is None
        else np.insert(charts.unlabeled_counts, places, 1),
        unlabeled_rows=charts.unlabeled_rows.at(np.insert(waiting, places, rows[order])),
        unresolved_scores=charts.cohort_scores[in_cohort],
        warnings=(replace(told, serious=count > FEW * len(out)), *offer, *charts.warnings),
    )
