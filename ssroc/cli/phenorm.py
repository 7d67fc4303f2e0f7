"""Make a score from ICD, NLP and utilization counts with PheNorm. No labels are needed."""

from argparse import ArgumentParser, Namespace

from ssroc.cli.files import add_feature_flags, require_safe_output, write_output
from ssroc.cli.terminal import print_blocks, tell
from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.export import table_to_csv
from ssroc.present.blocks import Paragraph
from ssroc.present.figures.mixtures import mixture_sentence
from ssroc.stats.errors import InputError
from ssroc.workflow.scoring import score_features


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a row for each patient in the cohort")
    add_feature_flags(parser, required=True)
    parser.add_argument(
        "--output", metavar="FILE", required=True, help="the same table with a score column, as CSV"
    )
    parser.add_argument("--sheet", help="the workbook's sheet")
    parser.add_argument("--encoding", help="a text file's code page, such as cp1251")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")


def run(options: Namespace) -> None:
    require_safe_output(options.output, options.file)
    if not options.output.lower().endswith(".csv"):
        raise InputError("The output is CSV, so its name must end in .csv.")
    table = read_table(options.file, sheet=options.sheet, encoding=options.encoding)
    columns = {
        role: name for role in ("icd", "nlp", "utilization") if (name := getattr(options, role)) is not None
    }
    scoring = score_features(table, columns, options.decimal)
    write_output(options.output, table_to_csv(scoring.table))
    for note in scoring.table.notes:
        tell(f"Note: {note}")
    print_blocks(Paragraph(mixture_sentence(feature)) for feature in scoring.result.features)
