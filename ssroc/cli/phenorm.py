"""ssroc phenorm"""

from argparse import ArgumentParser, Namespace

from ssroc.cli.flags import add_reading_flags
from ssroc.cli.messages import tell
from ssroc.cli.output import require_safe_output, write_output
from ssroc.cli.study import validation_from
from ssroc.cli.terminal import print_blocks
from ssroc.io.dataset.choices import FEATURES
from ssroc.io.formats.export import table_to_csv
from ssroc.present.blocks import Paragraph
from ssroc.present.data import mixture_sentence
from ssroc.stats.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a row for each patient in the cohort, or a saved study")
    parser.add_argument(
        "--output", metavar="FILE", required=True, help="the same table with a score column, as CSV"
    )
    add_reading_flags(parser, (*FEATURES, "sheet", "encoding", "decimal"))


def run(options: Namespace) -> None:
    require_safe_output(options.output, options.file)
    if not options.output.lower().endswith(".csv"):
        raise InputError("The output is CSV, so its name must end in .csv.")
    if (scoring := validation_from(options, options.file).data.scoring) is None:
        raise InputError("Name the columns of counts with --icd and --utilization.")
    write_output(options.output, table_to_csv(scoring.table))
    for note in scoring.table.notes:
        tell(f"Note: {note}")
    print_blocks(Paragraph(mixture_sentence(feature)) for feature in scoring.result.features)
