"""The sidebar's controls for how the charts were chosen."""

from dataclasses import dataclass

import streamlit as st

from ssroc.io.dataset.checked import Dataset
from ssroc.stats.errors import InputError
from ssroc.ui.display import caption
from ssroc.ui.session import Visit

_RANDOM, _STRATA, _PROBABILITIES = "At random", "At random within bands of score", "With known probabilities"


@dataclass(frozen=True)
class Design:
    cut_points: str = ""
    probability_column: str | None = None
    restrict: bool = False

    @property
    def in_force(self) -> list[str]:
        """For a reminder, since these controls are folded away."""
        chosen = {
            "bands of score": self.cut_points,
            "sampling probabilities": self.probability_column,
            "restricted cohort": self.restrict,
        }
        return [name for name, value in chosen.items() if value]

    def strata(self) -> tuple[float, ...]:
        # Not split at commas, which are decimal marks to half the world.
        try:
            return tuple(
                sorted(float(part) for part in self.cut_points.replace(";", " ").replace(", ", " ").split())
            )
        except ValueError:
            raise InputError(
                "The cut points under “How charts were chosen” must be scores with a decimal point and "
                "spaces between them, such as 0.2 0.5."
            ) from None


def design_controls(visit: Visit, dataset: Dataset) -> Design:
    if dataset.strata:
        caption("The worklist’s design is already applied. Set here only how any earlier charts were chosen.")
    kind = st.radio("Charts were drawn", (_RANDOM, _STRATA, _PROBABILITIES), key=visit.data_key("design"))
    cut_points, column = "", None
    if kind == _STRATA:
        cut_points = st.text_input(
            "Scores between the bands",
            key=visit.data_key("strata"),
            placeholder="0.2 0.5",
            help="For so many flagged and so many unflagged charts, type the cut-off that was used to pick "
            "them.",
        )
    elif kind == _PROBABILITIES:
        columns = dataset.labeled_rows.table.columns
        column = st.selectbox("Sampling probability column", columns, None, key=visit.data_key("probability"))
    restrict = st.checkbox(
        "Restrict the cohort to the scores that were reviewed",
        key=visit.data_key("restrict"),
        help="If a large range of scores has no chart, leave those patients out. Results then describe the "
        "rest only.",
    )
    return Design(cut_points, column, restrict)
