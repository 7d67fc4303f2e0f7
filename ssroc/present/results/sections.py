"""The named parts of a result, for a rule or for a score. The terminal, page and report pick from them.

A part that does not apply is None or empty. Each is worked out only when it is asked for.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from ssroc.present import diagnostics
from ssroc.present.blocks import Block, Paragraph, TextTable
from ssroc.present.diagnostics import calibration_table, efficiency_table
from ssroc.present.results import answer, figures, grades, rule, surrogates
from ssroc.present.results.tables import comparison_table, count_tables, further_table
from ssroc.present.review.reviewers import range_table
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.stats.analysis.result import Result
from ssroc.stats.notices import Notice
from ssroc.workflow.validation import Validation


def sections_of(validation: Validation, small: SmallCounts = ALL_SHOWN) -> "Sections":
    kind = RuleSections if validation.result.is_rule else ScoreSections
    return kind(validation, validation.result, validation.score_name, small)


@dataclass(frozen=True)
class Sections(ABC):
    validation: Validation
    result: Result
    name: str
    small: SmallCounts

    @property
    def answer(self) -> Paragraph:
        """The headline and one sentence, after any doubt about how the charts were sampled."""
        deployed, codes = self.result.deployed, {item.code for item in self.notices}
        doubt = ""
        if "design_assumed" in codes:
            doubt = "This holds only if every patient had the same chance of review. "
        elif "not_random_sample" in codes:
            doubt = "The charts do not look like a random sample, so these numbers may be biased. "
        headline = answer.headline(deployed, self.name)
        return Paragraph(doubt + answer.sentence(deployed), "answer", f"{headline}.")

    @property
    def notices(self) -> list[Notice]:
        return answer.notices(self.result)

    @property
    def tiles(self) -> TextTable | None:
        return answer.tiles(self.result.deployed)

    @property
    def basis(self) -> Paragraph:
        return Paragraph(answer.basis(self.result, self.small))

    @property
    def unresolved(self) -> TextTable | None:
        """How far the unresolved charts could move the answer."""
        return range_table(self.validation)

    @property
    def tiers(self) -> TextTable | None:
        return grades.tiers_table(self.validation)

    @property
    def definitions(self) -> TextTable | None:
        """The result under each case definition, where the verdicts are graded."""
        return grades.definitions_table(self.validation)

    @property
    def machine_labels(self) -> list[Block]:
        return surrogates.surrogate_blocks(self.result, self.name, self.small)

    @property
    @abstractmethod
    def summary(self) -> list[Block | None]:
        """What opens a report, in which `accuracy_table` follows."""

    @property
    @abstractmethod
    def key_figures(self) -> TextTable | None:
        """The one table to show, where there is room for no other."""

    @property
    @abstractmethod
    def accuracy_table(self) -> TextTable | None: ...

    @property
    @abstractmethod
    def counts(self) -> list[TextTable]:
        """The 2 by 2 tables. The last has the charts as they were read."""

    @property
    @abstractmethod
    def further(self) -> TextTable | None:
        """What follows from the main metrics."""

    @property
    def cases(self) -> Paragraph | None:
        """How many cases the cohort has, and how many are missed."""
        return None

    @property
    def curves(self) -> list[Block]:
        return []

    @property
    def other_reading(self) -> list[TextTable]:
        return []

    @property
    def efficiency(self) -> TextTable | None:
        return None

    @property
    def diagnostics(self) -> list[Block | None]:
        return []


class RuleSections(Sections):
    @property
    def summary(self) -> list[Block | None]:
        return [self.answer, self.basis, self.cases]

    @property
    def key_figures(self) -> TextTable | None:
        return self.tiles

    @property
    def accuracy_table(self) -> TextTable:
        return rule.accuracy_table(self.result, self.name)

    @property
    def counts(self) -> list[TextTable]:
        return [rule.two_by_two(self.result, self.name, self.small)]

    @property
    def further(self) -> TextTable | None:
        return rule.ppv_elsewhere(self.result)

    @property
    def cases(self) -> Paragraph | None:
        return rule.cases_paragraph(self.result, self.small)


class ScoreSections(Sections):
    @property
    def summary(self) -> list[Block | None]:
        return [self.answer, self.tiles, self.basis]

    @property
    def key_figures(self) -> TextTable | None:
        return self.tiles and self.accuracy_table

    @property
    def accuracy_table(self) -> TextTable | None:
        return comparison_table(self.result.deployed, self.name)

    @property
    def counts(self) -> list[TextTable]:
        return [] if self.result.flagged is None else count_tables(self.result, self.small)

    @property
    def further(self) -> TextTable | None:
        return further_table(self.result, self.name) if self.result.main.is_whole else None

    @property
    def curves(self) -> list[Block]:
        result, name = self.result, self.name
        if not result.main.is_whole:
            return []
        return [
            figures.roc_figure(result.deployed, name),
            figures.cutoff_figure(result, result.main_method, name),
            figures.precision_recall_figure(result.deployed, name),
            figures.decision_figure(result, name),
        ]

    @property
    def other_reading(self) -> list[TextTable]:
        """The methods at the target itself, where the cut-off is not held fixed."""
        result = self.result
        if not (answer.has_other_reading(result) and (table := comparison_table(result, self.name))):
            return []
        note = f"{answer.reason(result, result)} {table.note}"
        return [replace(table, title=f"Another reading: {table.title}", note=note)]

    @property
    def efficiency(self) -> TextTable | None:
        return efficiency_table(self.result, self.name)

    @property
    def diagnostics(self) -> list[Block | None]:
        result, name, with_counts = self.result, self.name, self.small.under <= 1
        perturbed, by_percentile = diagnostics.leading_perturbed(result), diagnostics.is_piled_up(result)
        return [
            self.efficiency,
            calibration_table(result),
            diagnostics.calibration_figure(
                result, name, by_percentile=by_percentile, with_counts=with_counts
            ),
            diagnostics.perturbation_figure(result, perturbed, name) if perturbed else None,
            diagnostics.chart_positions_figure(result, name)
            if result.counts.unlabeled and with_counts
            else None,
            diagnostics.bandwidth_figure(result) if result.bandwidth and result.main.is_whole else None,
        ]
