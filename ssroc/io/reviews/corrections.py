"""Which of a reader's verdicts on a chart stands: that given in the page, or a later correction."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.values.labels import CASE, CONTROL, LEFT_OUT, UNAVAILABLE, UNSURE
from ssroc.io.reviews.worklist import FINAL, REDCAP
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
