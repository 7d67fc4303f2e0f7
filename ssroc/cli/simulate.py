"""ssroc simulate"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from tqdm import tqdm

from ssroc.cli.flags import add_reading_flags, add_settings_flags, given
from ssroc.cli.messages import tell
from ssroc.cli.output import tell_accounts
from ssroc.cli.study import validation_from
from ssroc.cli.terminal import print_blocks
from ssroc.io.dataset.values.numbers import incomplete_rows_note, read_features
from ssroc.present.records import rows, to_json
from ssroc.present.simulation import simulation_tables
from ssroc.stats.errors import InputError
from ssroc.stats.simulation.populations import PAPER_SETTINGS, LabeledCohort, Population
from ssroc.stats.simulation.reviews import PAPER_SIZES, run_simulation
from ssroc.stats.simulation.semi_synthetic import COEFFICIENTS, Records, semi_synthetic_cohorts
from ssroc.workflow.data import Data
from ssroc.workflow.loading import gathered
from ssroc.workflow.validation import Validation


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", help="a cohort with every label known")
    parser.add_argument(
        "--setting",
        choices=(*PAPER_SETTINGS, *COEFFICIENTS),
        action="append",
        help="repeatable (default: all but the semi-synthetic)",
    )
    parser.add_argument(
        "--n",
        type=int,
        action="append",
        help="charts in each review (repeatable; default: 75, 150, 250, 500)",
    )
    parser.add_argument(
        "--unlabeled",
        dest="unlabeled_patients",
        type=int,
        metavar="N",
        help="unreviewed patients (default: 10,000, or the rest of FILE)",
    )
    parser.add_argument(
        "--datasets", type=int, default=200, help="simulated reviews a cell (default: %(default)s)"
    )
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument(
        "--counts", metavar="FILE", help="your own counts for the semi-synthetic settings: see --icd"
    )
    parser.add_argument("--age", metavar="COL", help="age in years")
    add_settings_flags(parser)
    add_reading_flags(parser)


def run(options: Namespace) -> None:
    validation = validation_from(options, options.file)
    settings, populations = validation.study.main_settings, _populations(options, validation)
    sizes = list(dict.fromkeys(options.n or PAPER_SIZES))
    with tqdm(total=len(populations) * len(sizes) * options.datasets, unit=" reviews", delay=0.5) as bar:
        cells = run_simulation(
            populations,
            sizes,
            options.datasets,
            settings,
            unlabeled=options.unlabeled_patients,
            jobs=options.jobs,
            progress=bar.update,
        )
    if options.json:
        record = settings.as_options() | {
            "datasets": options.datasets,
            "unlabeled": options.unlabeled_patients,
        }
        if set(populations) & set(COEFFICIENTS):
            record["counts"] = options.counts or "simulated"
        print(to_json({"settings": record, "cells": rows(cells)}))
    else:
        print_blocks(simulation_tables(cells, options.datasets))


def _populations(options: Namespace, validation: Validation) -> dict[str, Population]:
    if options.file is None:
        names = options.setting or list(COEFFICIENTS if options.counts else PAPER_SETTINGS)
        known: dict[str, Population] = dict(PAPER_SETTINGS)
        if set(names) & set(COEFFICIENTS):
            known |= semi_synthetic_cohorts(_records(options), validation.study.settings.seed)
        return {name: known[name] for name in names}
    if options.setting or options.counts:
        raise InputError("Give either a labeled file, or --setting and --counts; not both.")
    dataset = validation.data.dataset
    if len(dataset.unlabeled_scores):
        raise InputError(
            f"{len(dataset.unlabeled_scores):,} patients in {options.file} have no label. The study takes "
            "the whole file as the truth, so give one in which every patient has a label."
        )
    tell_accounts(dataset)
    return {Path(dataset.files[0].name).stem: LabeledCohort(dataset.labeled_scores, dataset.labels)}


def _records(options: Namespace) -> Records | None:
    if options.counts is None:
        tell(
            "Note: The semi-synthetic settings use simulated counts, not the paper's MIMIC-III. See --counts."
        )
        return None
    columns = given(options, Records._fields)
    if len(columns) < len(Records._fields) or not all(columns.values()):
        raise InputError("With --counts, name its columns with --icd, --nlp, --age and --utilization.")
    inputs = gathered(options.counts, None, ()).with_choices(
        **given(options, ("sheet", "encoding", "decimal"))
    )
    table = Data(inputs).as_read("labeled")
    assert table is not None
    tell(f"Note: The semi-synthetic settings use the counts in {table.name}, with a simulated phenotype.")
    counts, complete = read_features(table, columns, inputs.choices.decimal)
    for note in incomplete_rows_note(table, complete):
        tell(f"Note: {note}")
    return Records(**counts)
