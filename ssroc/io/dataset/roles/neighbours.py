"""Unused columns that would change what a used one means. Each is asked about, and never applied unasked."""

from collections.abc import Iterator, Sequence

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import INVERSE, NO_COLUMN, Choices
from ssroc.io.dataset.roles.candidates import MOST_COMPARED, weigh_chances
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    ENOUGH,
    Evidence,
    association,
    evidence_of,
    ranks_of,
    sides_of,
)
from ssroc.io.dataset.roles.scale import CLEAR
from ssroc.io.formats.table import Table, numbers_or_nan
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.notices import Notice, notice
from ssroc.vocabulary import ASSENT, DISSENT

_MOST = 0.6  # of a model's answers are accepted


def confidence(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """Some programs give a class and their confidence in it, which is seldom under a half."""
    found, scores = dataset.choices, dataset.labeled_scores
    name = found.named("cohort_score") or dataset.score_name
    if is_logarithm := scores.min() < 0 >= scores.max():  # as a language model gives it
        scores = np.exp(scores)
    is_named = bool(vocabulary.name_words(name) & vocabulary.CONFIDENCE_WORDS)
    whole = 100 if scores.max() > 1 else 1
    is_high = scores.max() <= whole and np.mean(scores < whole / 2) <= (0.5 if is_logarithm else 0.05)
    if given.predicted_class or len(scores) < ENOUGH or not np.ptp(scores) or not (is_named or is_high):
        return
    own, cohort = dataset.labeled_rows, dataset.unlabeled_rows.table
    reviews = (found.label, *map(own.table.find, found.reviewer))
    options = []
    for table, rows in {cohort: dataset.rows_in_cohort, own.table: own.indices}.items():
        taken = [table.find(name), *map(table.find, found.surrogate), *reviews * (table is own.table)]
        for one in evidence_of(table).values():
            is_answer = len(one.values) == 2 or (len(one.values) == 3 and one.is_answers)
            if is_answer and one.name not in taken and one.filled > 0.9 and not one.describes_patient:
                sides = np.where(rows < 0, np.nan, sides_of(one)[rows])
                # A score may be negative just so that lower means a case; but then among the yeses too.
                is_log_like = "log" in name.casefold() or _rises_among(sides == 1, dataset) > 1
                if _is_class(one, sides, dataset, is_confidence=is_named) and (
                    is_log_like or not is_logarithm
                ):
                    options += [one.name] if one.is_answers else [f"{one.name}={kind}" for kind in one.values]
    if options:
        yield Question(
            f"{cohort.name}: Column {quoted(name)} may be a model’s confidence in its own answer, so that a "
            "sure “no” scores as high as a sure “yes”. Choose the column with that answer, if any"
            + (", and the answer that means a case." if any("=" in option for option in options) else "."),
            "predicted_class",
            [*dict.fromkeys(options), NO_COLUMN],
        )


def _is_class(one: Evidence, sides: Floats, dataset: Dataset, *, is_confidence: bool) -> bool:
    """`sides` are its values for the charts, where they are known."""
    is_named = one.is_named_label or one.is_named_score or bool(one.words & vocabulary.CLASS_WORDS)
    scores, labels = dataset.labeled_scores, dataset.labels
    yes, no = scores[sides == 1], scores[sides == 0]
    if not (len(yes) and len(no)):
        return is_named or (is_confidence and one.is_answers)
    is_cut = yes.min() > no.max() or yes.max() < no.min()
    if is_cut or (sides == labels).all():  # the score with a cut-off, or a copy of the review
        return False
    # With no name to go by it must follow the review; and among its noes, a higher score must not.
    follows = association(sides, labels)
    noes = sides == (0 if follows > 0 else 1)
    is_turned = _rises_among(noes, dataset) < BEYOND_CHANCE / 2
    return is_named or (abs(follows) > BEYOND_CHANCE and is_turned)


def _rises_among(charts: Booleans, dataset: Dataset) -> float:
    return association(ranks_of(dataset.labeled_scores[charts]), dataset.labels[charts])


def shown_answer(labeled: Table, cohort: Table | None, found: Choices) -> Iterator[Question]:
    """A reviewer may have accepted or rejected an answer that they were shown, and not given their own."""
    columns = evidence_of(labeled)
    if found.shown or (label := columns.get(found.label or "")) is None or labeled.find(vocabulary.DESIGN):
        return
    # Beside a label, a yes or no under "agree" is as often two readers' agreement, and is left alone.
    if _is_judgement(label) or (label.words & ASSENT and label.is_yes_or_no):
        scores = ((labeled, found.named("score")), (cohort, found.named("cohort_score")))
        known = [Evidence(table, name) for table, name in scores if table and name]
        known += [one for one in columns.values() if one.is_named_label and one is not label]
        judgement, answer = (
            label,
            next((one for one in known if one.is_yes_or_no and len(one.values) == 2), None),
        )
    else:
        judgement = next(filter(_is_judgement, columns.values()), label)
        answer = None if judgement is label or label.is_named_human else label
    if answer is not None:
        agreed, denied = ([word for word in judgement.values if word in side] for side in (ASSENT, DISSENT))
        yield _shown_question(judgement, answer, agreed, denied)


def shown_by_its_signs(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """In any words: the label is just the score with a cut-off, or is yes whatever the rule says."""
    found, labeled, cohort = dataset.choices, dataset.labeled_rows.table, dataset.unlabeled_rows.table
    scores, labels, columns = dataset.labeled_scores, dataset.labels, evidence_of(labeled)
    label = columns.get(found.label or "")
    if (
        found.shown
        or label is None
        or label.is_named_human
        or found.reviewer
        or labeled.find(vocabulary.DESIGN)
    ):
        return
    sides = [labels[scores == side] for side in (0, 1)]
    if sum(map(len, sides)) == len(labels) and all(
        len(one) >= ENOUGH and one.mean() > _MOST for one in sides
    ):
        rule = Evidence(labeled if found.named("score") else cohort, dataset.score_name)
        yield _shown_question(label, rule, found.case, found.control)
    if (
        given.label
        or min(labels.sum(), (~labels).sum()) < ENOUGH
        or scores[labels].min() <= scores[~labels].max()
    ):
        return
    for one in columns.values():
        is_other = one.name in (found.label, found.score) or one.describes_patient
        if len(one.values) == 2 and not (is_other or (cohort is not labeled and cohort.find(one.name))):
            (agreed, count), (denied, _) = one.values.most_common()
            if count > _MOST * len(one.cells) and abs(one.filled - label.filled) < 0.05:
                yield _shown_question(
                    one, label, *([] if one.is_yes_or_no else [word] for word in (agreed, denied))
                )


def _shown_question(
    judgement: Evidence, answer: Evidence, agreed: Sequence[str], denied: Sequence[str]
) -> Question:
    readings, order = {"": answer.name if len(answer.values) > 1 else NO_COLUMN}, ""
    if len(answer.values) == 2 and not answer.is_yes_or_no:
        order = f" It holds {listed(answer.values)}."
        readings = {
            f", with the {place} of those as a case": f"{answer.name}={kind}"
            for place, kind in zip(("first", "second"), answer.values, strict=True)
        }
    coding = {"label": judgement.name, "case": tuple(agreed), "control": tuple(denied)}
    remedies = {f"Reverse the rejected{words}": {**coding, "shown": said} for words, said in readings.items()}
    return Question(
        f"{judgement.table.name}: Column {quoted(judgement.name)} seems to accept or reject an answer. Was "
        f"the reviewer shown {quoted(answer.name)}, so that the truth is the opposite where they rejected "
        f"it?{order}",
        "shown",
        remedies={**remedies, "Keep the label as it is": {"shown": NO_COLUMN}},
    )


def _is_judgement(one: Evidence) -> bool:
    assents, dissents = (sum(one.values[word] for word in side) for side in (ASSENT, DISSENT))
    is_second = "second" in one.words  # reader's
    return bool(assents and dissents and not is_second) and 2 * (assents + dissents) > len(one.cells)


def _chances(dataset: Dataset) -> dict[str, Floats]:
    """The charts' chances, by the answer that would name them, if nothing has been said of the sampling."""
    found, rows = dataset.choices, dataset.labeled_rows
    is_said = found.probability or found.picked_by or found.picked_at_random or found.cohort_flagged
    if is_said or len(dataset.labels) < ENOUGH or rows.table.find(vocabulary.DESIGN):
        return {}
    taken = {found.id, found.score, found.label, found.chart_count, *found.surrogate, *found.reviewer}
    columns = [one for one in evidence_of(rows.table).values() if one.name not in taken]
    patients = int(dataset.patients_by_row.sum()) if len(dataset.unlabeled_scores) else 0
    weights = weigh_chances(columns, rows.indices, found.cohort_size or patients)
    names = [name for name, weight in weights.items() if weight.total >= CLEAR][:MOST_COMPARED]
    values = {name: numbers_or_nan(rows.table.column(name).take(rows.indices)) for name in names}
    return {
        INVERSE * bool(own.max() > 1) + name: own
        for name, own in sorted(values.items(), key=lambda item: item[1].max() > 1)
    }


def _go_by_score(chances: Floats, scores: Floats) -> bool:
    """Whether they are one number for each of a few bands of score."""
    ordered = chances[np.lexsort((chances, scores))]
    is_steps = np.count_nonzero(np.diff(ordered)) < len(set(ordered)) <= len(ordered) / 5
    return bool(is_steps) and len(set(zip(scores, chances, strict=True))) == len(set(scores))


def unequal_chances(dataset: Dataset, given: Choices) -> Iterator[Question]:
    chances = _chances(dataset)
    if not all(_go_by_score(own, dataset.labeled_scores) for own in chances.values()):
        first = next(iter(chances))
        yield Question(
            f"{dataset.labeled_rows.table.name}: Column {quoted(first.removeprefix(INVERSE))} suggests that "
            "some charts had a higher chance of being picked than others. If so, they must be weighted.",
            "probability",
            [*chances, NO_COLUMN],
            remedies={
                "Weight the charts by it": {"probability": first},
                "Count every chart alike": {"probability": NO_COLUMN},
            },
        )


def chances_by_score(dataset: Dataset) -> Iterator[Notice]:
    """These are warned of and not asked about, since the bands can be given after the files are read."""
    for said in list(_chances(dataset))[:1]:
        yield notice("unused_chances", column=said.removeprefix(INVERSE), option=said)
