"""A simulation study's results as tables."""

import math

import pandas as pd

from ssroc.present.blocks import Block, Paragraph, TextTable
from ssroc.stats.roc import METRICS

# Column, heading, factor and decimals.
_COLUMNS = (
    ("truth", "Truth", 100, 1),
    ("percent_bias", "Bias %", 1, 1),
    ("empirical_se", "ESE", 100, 1),
    ("estimated_se", "ASE", 100, 1),
    ("relative_efficiency", "RE", 1, 2),
    ("wald_coverage", "Wald", 100, 1),
    ("logit_coverage", "Logit", 100, 1),
    ("adjusted_coverage", "Adjusted", 100, 1),
)


def simulation_tables(cells: pd.DataFrame, datasets: int) -> list[Block]:
    blocks: list[Block] = []
    for (setting, charts), cell in cells.groupby(["setting", "n"], sort=False):
        rows = [
            [METRICS[row["metric"]].name, row["method"]]
            + [
                "–" if math.isnan(row[key]) else f"{factor * row[key]:.{digits}f}"
                for key, _, factor, digits in _COLUMNS
            ]
            for row in cell.to_dict("records")
        ]
        redrawn = round(cell["redraws"].max() * datasets)
        note = (
            f"{redrawn:,} reviews could not be analysed, as when one has no cases, and were drawn again."
            if redrawn
            else ""
        )
        blocks.append(
            TextTable(f"{setting}, n = {charts}", ["Metric", "Method", *(c[1] for c in _COLUMNS)], rows, note)
        )
    key = (
        f"From {datasets:,} simulated reviews a table; all but RE in percent. ESE is the standard deviation "
        "of the errors and ASE the mean estimated standard error. RE is supROC’s mean squared error over "
        "ssROC’s. The last three columns are how often each interval held the truth."
    )
    return [*blocks, Paragraph(key)]
