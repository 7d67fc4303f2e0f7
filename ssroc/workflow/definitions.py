"""Graded verdicts, such as definite, probable and possible: the result under each case definition."""

from contextlib import suppress
from dataclasses import replace

from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Target
from ssroc.vocabulary import RISING_WORDS, value_key
from ssroc.workflow.data import Data
from ssroc.workflow.validation import Validation

_LOWEST_GRADE = RISING_WORDS["possible"]


def by_definition(validation: Validation) -> dict[tuple[str, ...], Result]:
    """By the verdicts that count as a case, the strictest first. The cut-off is held where it is."""
    study = validation.study
    return validation.memory.of("definitions", lambda: _by_definition(validation), (study.main_settings,))


def _by_definition(validation: Validation) -> dict[tuple[str, ...], Result]:
    values, result, inputs = validation.data.dataset.label_values, validation.result, validation.study.inputs
    ranks = {
        one.value: rank
        for one in values
        if (rank := RISING_WORDS.get(value_key(one.value), 0)) >= _LOWEST_GRADE
        and value_key(one.value) != "indeterminate"
    }
    if len(set(ranks.values())) < 2 or result.flagged is None or inputs.worklists:
        return {}
    controls, left_out = (
        tuple(one.value for one in values if one.role == role and one.value not in ranks)
        for role in ("control", "left out")
    )
    cases = tuple(one.value for one in values if one.role == "case" and one.value not in ranks)
    held = replace(validation.study.main_settings, target=Target("threshold", result.cutoff))
    graded, found = sorted(ranks, key=lambda value: -ranks[value]), {}
    for least in sorted(set(ranks.values()), reverse=True):
        case = (*cases, *(value for value in graded if ranks[value] >= least))
        control = (*controls, *(value for value in graded if value not in case))
        own = inputs.with_choices(case=case, control=control, leave_out=left_out)
        study = replace(validation.study, inputs=own, settings=held)
        with suppress(InputError):  # such as no case under the strictest
            found[case] = Validation(study, Data(own, validation.data)).result
    return found
