"""The evidence that the two files are the wrong way round."""

from ssroc import vocabulary
from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.roles.evidence import Evidence, evidence_of
from ssroc.io.dataset.roles.label import holds_reviews
from ssroc.io.formats.table import Table


def look_swapped(labeled: Table, cohort: Table, given: Choices, found: Choices) -> bool:
    """`found` has the columns as they would be taken."""
    if cohort.find(vocabulary.DESIGN) and not labeled.find(vocabulary.DESIGN):
        return cohort.n_rows < labeled.n_rows
    if (given.label and (given.cohort_score or given.score)) or found.named("count"):
        return False
    label, score = found.named("label"), found.named("cohort_score")
    is_named = bool(given.label or found.reviewer or (label and vocabulary.is_label_name(label)))
    if not is_named and cohort.n_rows <= labeled.n_rows and holds_reviews(cohort):
        return True
    if labeled.n_rows <= 2 * cohort.n_rows:
        return False
    # What follows is of a labeled file far longer than its cohort.
    verdicts = [one for one in evidence_of(cohort).values() if one.is_yes_or_no and not one.is_named_score]
    if not found.named("score") and any(one.name == score for one in verdicts):
        return True
    if given.label or (label and Evidence(labeled, label).filled * labeled.n_rows <= 2 * cohort.n_rows):
        return False
    is_theirs_alone = any(one.name != score and not labeled.find(one.name) for one in verdicts)
    return holds_reviews(cohort) or (not is_named and is_theirs_alone)
