"""The simulated examples, as files and as a study's inputs."""

from functools import cache

from ssroc.io.dataset.choices import Choices
from ssroc.stats.goal import EffectColumns
from ssroc.stats.simulation.examples import DRUG, EXAMPLES, MACHINE_VERDICT, RULE
from ssroc.workflow.study import File, Inputs


@cache  # simulated, so it can be shared between visitors
def example_inputs(name: str) -> Inputs:
    example = EXAMPLES[name]
    reviewed, cohort = (table.to_csv(index=False, lineterminator="\n").encode() for table in example.tables())
    features = Choices(icd="icd", nlp="nlp", utilization="utilization")
    choices = Choices(surrogate=(MACHINE_VERDICT,) if example.reader else ())
    if example.is_by_flag:
        choices = Choices(score=RULE, picked_by=(RULE,))
    return Inputs(
        File("simulated_labeled.csv", reviewed),
        File("simulated_unlabeled.csv", cohort),
        choices=features if example.score == "counts" else choices,
        example=name,
    )


def example_effect(name: str | None) -> EffectColumns:
    """The effect that an example is about, if any."""
    return EffectColumns(DRUG if name in EXAMPLES and EXAMPLES[name].drug_raises_score else None)
