"""ssroc analyze"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ssroc.cli.flags import add_study_arguments
from ssroc.cli.output import add_output_flags, check_outputs, deliver, require_safe_output, write_output
from ssroc.cli.study import validation_from
from ssroc.cli.terminal import print_blocks
from ssroc.present.blocks import Block
from ssroc.present.plan import departures
from ssroc.present.records import result_record
from ssroc.present.results.grades import grades_record
from ssroc.present.results.sections import Sections, sections_of
from ssroc.present.review import adaptive
from ssroc.present.review.reviewers import agreement_table, reviewers_paragraph, unresolved_record
from ssroc.present.sites.summary import contents_table, rule_text
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Target
from ssroc.workflow.sites import set_up_like, summary_at, summary_of, to_bytes
from ssroc.workflow.validation import Validation


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_output_flags(parser)
    sites = parser.add_argument_group("pooling with other sites")
    sites.add_argument(
        "--summary", metavar="FILE", help="write this site's summary, a .json file with no patient in it"
    )
    sites.add_argument("--site", metavar="NAME", help="this site's name in it")
    sites.add_argument(
        "--like", metavar="FILE", help="use the cut-off, direction and algorithm of another site's summary"
    )


def run(options: Namespace) -> None:
    check_outputs(options)
    _check_summary_flags(options)
    validation = validation_from(options, options.labeled)
    if options.like:
        validation = _like(options, validation)
    summary = options.summary and summary_of(validation, options.site)
    result, parts = validation.result, sections_of(validation)
    lead = [parts.answer, parts.key_figures, parts.basis, *adaptive.progress_blocks(validation), parts.cases]
    lead += [reviewers_paragraph(validation), agreement_table(validation), parts.tiers, parts.definitions]
    lead += departures.plan_blocks(validation)
    record = {}
    if options.json:
        record = result_record(result) | unresolved_record(validation) | adaptive.review_record(validation)
        record |= grades_record(validation) | departures.plan_record(validation)
    deliver(options, validation, parts.notices, record, lead, lambda: _details(parts))
    if summary:
        print_blocks([contents_table(summary)], sys.stderr)
        write_output(options.summary, to_bytes(summary))


def _details(parts: Sections) -> list[Block | None]:
    tables = [*parts.counts, parts.further, parts.unresolved]
    return [*tables, *parts.machine_labels, *parts.other_reading, parts.efficiency]


def _check_summary_flags(options: Namespace) -> None:
    if (options.summary is None) != (options.site is None):
        raise InputError("Give both --site NAME and --summary FILE.json.")
    if options.summary is not None:
        if not options.summary.lower().endswith(".json"):
            raise InputError(f"The summary's name must end in .json, and {options.summary} does not.")
        require_safe_output(
            options.summary, options.labeled, options.unlabeled, options.like, *options.worklist
        )


def _like(options: Namespace, validation: Validation) -> Validation:
    rule = summary_at(Path(options.like)).rule
    sets_cutoff = Target.is_among(vars(options)) or "direction" in options
    if (sets_cutoff and rule.cutoff is not None) or ("study_algorithm" in options and rule.algorithm):
        raise InputError(
            f"--like sets the rule already, to {rule_text(rule)}. Leave out the flags that set it."
        )
    return set_up_like(validation, rule)
