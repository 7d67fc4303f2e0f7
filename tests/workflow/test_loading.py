import doctest
import inspect
import io
import pickle
import re
import sys
from dataclasses import is_dataclass

import numpy as np
import pandas as pd
import pytest

import ssroc
from tests.cohorts import codes
from tests.release.program import FILES


@pytest.mark.parametrize(
    "given",
    [
        pd.read_csv,
        lambda path: pd.read_csv(path).set_index("id").convert_dtypes(),
        lambda path: pd.read_csv(path).assign(mixed=lambda frame: frame.id.mask(frame.index > 2, 7)),
        lambda path: io.StringIO(path.read_text()),
        lambda path: io.BytesIO(path.read_bytes()),
    ],
)
def test_load_takes_frames_and_open_files(files, data, given):
    found = ssroc.load(*map(given, files))
    assert (found.labeled_scores.tolist(), found.labels.tolist()) == (
        data[0].tolist(),
        (data[1] == 1).tolist(),
    )
    assert found.unlabeled_scores.tolist() == data[2].tolist()


def test_an_open_file_keeps_its_name_and_an_array_is_pointed_to_analyze(files):
    with files[0].open() as file:
        assert ssroc.load(file).files[0].name == "labeled.csv"
    with pytest.raises(ssroc.InputError, match="analyze"):
        ssroc.load(np.arange(5))


def test_analyze_takes_the_counts_strata_and_probabilities_that_were_loaded(data):
    labeled = pd.DataFrame({"score": data[0], "label": data[1], "p": np.linspace(0.01, 0.1, 150)})
    counted = pd.DataFrame({"score": np.arange(100) / 100, "count": np.arange(100)})
    expected = ssroc.analyze(
        *data[:2], counted.score, unlabeled_counts=counted["count"], probabilities=labeled.p
    )
    pd.testing.assert_frame_equal(
        ssroc.analyze(ssroc.load(labeled, counted, probability="p")).to_frame(), expected.to_frame()
    )
    drawn = ssroc.load(FILES / "first.csv", FILES / "cohort.csv", worklists=FILES / "second.csv")
    assert ssroc.analyze(drawn).settings["strata"] == list(drawn.strata) != []
    with pytest.raises(ssroc.InputError, match="holds the data already"):
        ssroc.analyze(drawn, drawn.labels)


@pytest.mark.parametrize("recalibration", ["kernel", "spline"])
def test_results_and_comparisons_pickle(data, recalibration):
    result = ssroc.analyze(*data, recalibration=recalibration, replicates=30)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).curve("roc"), result.curve("roc"))
    own, rest = ({"a": part, "b": np.sin(3 * part)} for part in data[::2])
    comparison = ssroc.compare(own, data[1], rest, recalibration=recalibration, replicates=30)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(comparison)).differences, comparison.differences)


@pytest.mark.parametrize("name", ["analyze", "compare", "subgroups", "load"])
def test_a_misspelt_option_names_the_public_function(name):
    groups = {"labeled_groups": []} if name == "subgroups" else {}
    with pytest.raises(TypeError, match=rf"^{name}\(\) got an unexpected keyword argument 'replicate'"):
        getattr(ssroc, name)([], [], replicate=50, **groups)


PUBLIC = [name for name in ssroc.__all__ if name not in ("InputError", "__version__")]


@pytest.mark.parametrize("name", [name for name in PUBLIC if name != "Pooled"])
def test_the_examples_in_the_public_docstrings_run(name):
    found = doctest.testmod(sys.modules[getattr(ssroc, name).__module__])
    assert (found.failed, found.attempted > 0) == (0, True)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_parameter_is_described(name):
    public = getattr(ssroc, name)
    methods = [one for key, one in vars(public).items() if inspect.isfunction(one) and key[0] != "_"]
    for one in methods if is_dataclass(public) else [public, *methods]:
        text = inspect.getdoc(one)
        if "Internal." not in text:
            described = {
                word for line in re.findall(r"^\**(\w.*?)(?: :|$)", text, re.M) for word in line.split(", ")
            }
            assert set(inspect.signature(one).parameters) - {"self"} <= described, one


@pytest.mark.parametrize("layout", ["one file", "two files", "labels by id", "no ids"])
def test_a_filter_restricts_the_cohort_and_the_charts_alike(files, layout):
    labeled, cohort = map(pd.read_csv, files)
    sources = {
        "one file": [cohort.assign(label=labeled.label)],
        "two files": [labeled, cohort],
        "labels by id": [labeled[["id", "label"]], cohort],
        "no ids": [labeled.drop(columns="id"), cohort[150:].drop(columns="id")],
    }[layout]
    found = ssroc.load(*sources, only=["SITE=North", "score > 0.2"])
    own, rest = (frame.query("site == 'north' and score > 0.2") for frame in (labeled, cohort[150:]))
    assert (found.labeled_scores.tolist(), found.unlabeled_scores.tolist()) == (
        list(own.score),
        list(rest.score),
    )
    assert all(sum(group.count for group in file.groups) == file.rows_read for file in found.files)
    assert "whose site is North and score is above 0.2" in repr(ssroc.analyze(found))


@pytest.mark.parametrize(
    ("only", "message"),
    [
        ("age>=18", "must be a column"),
        ("site!=nroth", 'No patient has "nroth"'),
        ("score>=high", "needs a number"),
        ("score>5", "No patient in"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(files, only, message):
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.load(*files, only=only)


def test_a_blank_meets_no_condition():
    table = b"score,label,age>65,site\n0.9,1,1,a\n0.1,0,1,b\n0.5,,,a\n0.6,,1,\n0.7,,1,c"
    assert ssroc.load(table, only=["age>65>=1", "site!=c"]).unlabeled_scores.tolist() == []
    assert ssroc.load(table, only="site=a|c").unlabeled_scores.tolist() == [0.5, 0.7]


def test_a_filter_brings_the_methods_together_on_phecap(shared_data):
    options = {"icd": "main_ICD", "nlp": "main_NLP", "utilization": "healthcare_utilization"}
    path = shared_data / "phecap_ehr_partial_labels.csv"
    result = ssroc.analyze(ssroc.load(path, **options, only="main_ICD>=1"))
    assert (result.counts.labeled, result.counts.unlabeled) == (181, 10_000 - 5836 - 181)
    assert "methods_disagree" in codes(ssroc.analyze(ssroc.load(path, **options))) - codes(result)
