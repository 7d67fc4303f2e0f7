"""Making a site's summary, reading those of others, and pooling them."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ssroc.io.formats.any_format import file_name
from ssroc.plain import from_plain
from ssroc.stats.analysis.entry import analyze
from ssroc.stats.data.loaded import Loaded
from ssroc.stats.errors import InputError
from ssroc.stats.simulation.populations import example_sites
from ssroc.stats.sites.pooled import Pooled
from ssroc.stats.sites.summary import FEWEST_CHARTS, FORMAT, VERSION, Rule, Summary, common_rule
from ssroc.workflow.study import File
from ssroc.workflow.validation import Validation

MOST_BYTES = 50_000  # a summary has about 2,000
_ASK_AGAIN = "Ask the site to send it again."


def pool(summaries: Iterable[Mapping[str, Any] | str | os.PathLike[str]]) -> Pooled:
    """Pool the sites of a study from their summaries.

    Parameters
    ----------
    summaries : list of dict or path
        What `Result.summary` returned at each site, or the paths of their JSON files.

    Returns
    -------
    Pooled
        The accuracy at each site, over all their patients, at the average site, and to expect at a new site.

    Raises
    ------
    InputError
        If one is damaged, or they are not about the same rule.

    Examples
    --------
    >>> import ssroc
    >>> flags, labels = [1] * 20 + [0] * 20, [1] * 16 + [0] * 23 + [1]
    >>> north = ssroc.analyze(flags, labels).summary("North")
    >>> south = ssroc.analyze(flags, labels[2:] + [0, 0]).summary("South")
    >>> frame = ssroc.pool([north, south]).to_frame().set_index(["site", "metric"])
    >>> float(frame.estimate["all patients", "ppv"])
    0.75
    """
    if isinstance(summaries, str | os.PathLike | Mapping) or not isinstance(summaries, Iterable):
        raise InputError("Give the summaries as a list, with one for each site.")
    return Pooled.of([_taken(one, f"Summary {number}") for number, one in enumerate(summaries, 1)])


def _taken(given: object, name: str) -> Summary:
    return summary_at(Path(given)) if isinstance(given, str | os.PathLike) else _from_record(given, name)


def summary_at(path: Path) -> Summary:
    try:
        with path.open("rb") as file:
            return read_summary(File(file_name(path), file.read(MOST_BYTES + 1)))
    except OSError as error:
        raise InputError(f"{file_name(path)} cannot be opened ({error.strerror}). Check the path.") from None


def read_summary(file: File) -> Summary:
    record = None
    if len(file.content) <= MOST_BYTES:
        with suppress(ValueError, RecursionError):
            record = json.loads(file.content)
        if record is None and FORMAT.encode() in file.content:
            raise InputError(f"{file.name} is a damaged summary. {_ASK_AGAIN}")
    return _from_record(record, file.name)


def _from_record(record: object, name: str) -> Summary:
    if not isinstance(record, Mapping) or record.get("format") != FORMAT:
        raise InputError(
            f"{name} is not a site’s summary. Each site makes one on its Sites page, or with --summary."
        )
    version = record.get("format_version")
    if type(version) is int and version > VERSION:
        raise InputError(f"{name} was made by a later version of ssroc. Update ssroc to open it.")
    fields = {
        key: value for key, value in record.items() if key not in ("format", "format_version", "privacy")
    }
    try:
        if type(version) is int and version >= 1:
            summary: Summary = from_plain(Summary, fields)
            if summary.has_plausible_corrections:
                return summary
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(f"{name} is a damaged summary. {_ASK_AGAIN}")


def to_bytes(summary: Summary) -> bytes:
    return f"{json.dumps(summary.to_plain(), indent=2, ensure_ascii=False)}\n".encode()


def summary_of(validation: Validation, site: str) -> Summary:
    study, result = validation.study, validation.result
    given = site, study.details.algorithm, max(study.reporting.hide_under, FEWEST_CHARTS)
    summary = validation.memory.of("summary", lambda: result.summarised(*given), (result, given))
    return replace(summary, is_simulated=validation.is_simulated)


def with_summary(sites: Sequence[Summary], summary: Summary) -> tuple[Summary, ...]:
    """In place of any of the same name. Raises InputError if it does not fit the others."""
    is_example = bool(sites) and sites[0].is_simulated and sites[0] in example_summaries()
    by_key = {} if is_example else {site.key: site for site in sites}
    common_rule(together := tuple((by_key | {summary.key: summary}).values()))
    return together


def with_own_site(sites: Sequence[Summary], validation: Validation) -> tuple[tuple[Summary, ...], str]:
    """With the study's own summary as it now is, if that is pooled; or else why it cannot be."""
    try:
        if (site := validation.study.site).is_pooled:
            return with_summary(sites, summary_of(validation, site.name)), ""
    except InputError as error:
        return tuple(sites), str(error)
    return tuple(sites), ""


def set_up_like(validation: Validation, rule: Rule) -> Validation:
    """With another site's name for the algorithm; and its cut-off, unless that was applied beforehand."""
    study, dataset = validation.study, validation.data.dataset
    is_flag = all(np.isin(own, (0, 1)).all() for own in (dataset.labeled_scores, dataset.unlabeled_scores))
    if rule.cutoff is not None and not is_flag:
        study = study.with_options(threshold=rule.cutoff, direction=rule.direction)
    details = replace(study.details, algorithm=rule.algorithm or study.details.algorithm)
    return validation.of(replace(study, details=details))


def table_summary(
    site: str, cells: Sequence[int], size: int | None, flagged: int | None, algorithm: str
) -> Summary:
    """Of a `SiteTable`. The charts are random within each row."""
    scores, labels = np.repeat([1.0, 1, 0, 0], cells), np.repeat([True, False, True, False], cells)
    read, unlisted = (int((scores == 0).sum()), int(scores.sum())), None
    if len(scores) < FEWEST_CHARTS or not read[1]:
        raise InputError(
            f"Type the number of charts in each box: at least {FEWEST_CHARTS}, some of them flagged."
        )
    if (size and not flagged) or (flagged and read[0] and not size):
        raise InputError("Give both totals: the patients in its cohort, and how many of those are flagged.")
    if flagged:
        unlisted = (size - flagged - read[0] if size else 0, flagged - read[1])
        if min(unlisted) < 0:
            raise InputError(
                f"The table has {read[1]:,} flagged and {read[0]:,} unflagged charts, which does not fit "
                f"{flagged:,} flagged{f' of {size:,}' if size else ''}. Correct the totals; they include the "
                "reviewed patients."
            )
    factors = () if 0 in read else (scores.astype(np.int64),)
    data = Loaded(
        labeled_scores=scores,
        labels=labels,
        factors=factors,
        is_random=True,
        unlisted=unlisted,
        unlabeled_scores=np.empty(0),
        unlabeled_counts=None,
    )
    # Whoever typed the counts has them already, so there is nothing to withhold.
    return analyze(data).summarised(site, algorithm, fewest_patients=1)


@cache  # simulated, so it can be shared between visitors
def example_summaries() -> tuple[Summary, ...]:
    made = (result.summarised(site, "A simulated algorithm") for site, result in example_sites().items())
    return tuple(replace(summary, is_simulated=True, charts_picked="at random") for summary in made)
