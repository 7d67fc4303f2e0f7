"""ssroc pool"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ssroc.cli.output import add_form_flags, check_reports, write_reports
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.present.blocks import Paragraph
from ssroc.present.records import to_json
from ssroc.present.sites import answer
from ssroc.present.sites.summary import contents_table
from ssroc.workflow.sites import pool


def add_arguments(parser: ArgumentParser) -> None:
    hint = "a site's summary, from ssroc analyze --summary; given alone, it is told in words"
    parser.add_argument("summaries", metavar="FILE", nargs="+", help=hint)
    add_form_flags(parser)


def run(options: Namespace) -> None:
    check_reports(options.report, *options.summaries)
    pooled = pool(map(Path, options.summaries))
    tell_notices(pooled.warnings)
    if options.report:
        from ssroc.present.sites.report import pooled_report  # only a report pays for the drawing libraries

        write_reports(options.report, pooled_report(pooled))
    if options.json:
        print(to_json(answer.pooled_record(pooled)))
    elif len(pooled.sites) == 1:
        print_blocks([contents_table(pooled.sites[0])])
    else:
        tables = filter(None, [answer.sites_table(pooled), answer.inputs_table(pooled)])
        print_blocks([Paragraph(f"{answer.headline(pooled)}."), *answer.lead(pooled), *tables])
