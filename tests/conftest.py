import gc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ssroc.cli import main
from tests.cohorts import machine_read, simulate

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all the imported libraries


@pytest.fixture
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the public cohorts in ../shared/data are not here")
    return SHARED_DATA


@pytest.fixture
def data():
    """Labeled scores, labels and unlabeled scores."""
    return simulate()


@pytest.fixture
def files(tmp_path, data):
    """The same as a labeled and an unlabeled CSV file, with ids, a second score, a group and a surrogate."""
    labeled, labels, unlabeled = data
    scores = np.concatenate([labeled, unlabeled])
    rng = np.random.default_rng(1)
    cohort = pd.DataFrame({"id": [f"MRN{i:06d}" for i in range(len(scores))], "score": scores})
    cohort["old_rule"] = (scores + rng.normal(0, 0.2, len(scores)) > 0.65).astype(int)
    cohort["site"] = rng.choice(["north", "south"], len(scores))
    cohort["reader"] = np.where(machine_read()[2], "Yes", "No")
    paths = tmp_path / "labeled.csv", tmp_path / "unlabeled.csv"
    cohort[: len(labeled)].assign(label=labels).to_csv(paths[0], index=False)
    cohort.to_csv(paths[1], index=False)
    return paths


@pytest.fixture
def run(capsys):
    """Call the ssroc command, for its status, standard output and standard error."""

    def call(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return call
