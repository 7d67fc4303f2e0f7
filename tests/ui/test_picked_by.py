from math import ceil

import pytest

from tests.workflow.test_picking import by_hand, cohort  # noqa: F401


def csv(frame):
    return frame.to_csv(index=False).encode()


def ppv(app):
    return app.result.estimates["supROC"]["ppv"].estimate


def test_the_page_asks_and_takes_another_column_for_an_answer(app, cohort):  # noqa: F811
    app.upload("Labeled", "a.csv", csv(cohort.drop(columns="risk").rename(columns={"either": "score"})))
    assert "do not look like a random sample" in app.open("results").text
    app.set("multiselect", "Or, so many", ["code"])
    assert "The rule: “score”" in app.text
    assert ppv(app) == pytest.approx(by_hand(cohort)[1])
    assert app.set("radio", "Charts were drawn", "At random from everyone").visit.data.dataset.factors == ()


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_widened_rule_does_not_inherit_its_strata(app, cohort, has_ids):  # noqa: F811
    rows = cohort[["id", "label"] if has_ids else ["label"]]
    app.upload("Labeled", "a.csv", csv(rows.assign(score=cohort.code))).open("results")
    app.click("100 at random from the flagged").open("data")
    app.upload("Labeled", "b.csv", csv(rows.assign(score=cohort.either, was=cohort.code))).click(
        "The same study"
    )
    if not has_ids:
        assert "old values cannot be kept" in app.text
        assert ppv(app) == pytest.approx(by_hand(cohort, "code")[1])
        app.set("selectbox", "Column that charts were picked by", "was")
    assert ppv(app.open("results")) == pytest.approx(by_hand(cohort)[1])


@pytest.mark.parametrize("label", [0, 1])
def test_every_page_stands_a_review_with_one_kind_of_label(app, cohort, label):  # noqa: F811
    labels = cohort.label.where(cohort.index < 60) * 0 + label
    app.upload("Labeled", "a.csv", csv(cohort[["id"]].assign(score=cohort.risk, label=labels)))
    if label:
        app.click("Count them as not reviewed")
    assert "give the cut-off" in app.open("results").text
    app.set("selectbox", "Choose the cut-off by", "threshold")
    assert ppv(app) == label
    for page in ("results", "diagnostics", "compare", "report", "review"):
        assert "nan" not in app.open(page).text.lower().split()


def test_a_column_with_as_many_charts_for_each_value_is_the_first_answer(app, cohort):  # noqa: F811
    app.upload("Labeled", "a.csv", csv(cohort.drop(columns="risk").rename(columns={"either": "score"})))
    assert "There are 100 for each value of “code”" in app.open("results").text
    app.click("100 at random for each")
    assert ppv(app) == pytest.approx(by_hand(cohort)[1])


def test_a_rate_of_none_or_all_is_told_by_its_bound(app, cohort):  # noqa: F811
    labels = cohort.label.where(cohort.index < 60) * 0
    app.upload("Labeled", "a.csv", csv(cohort[["id"]].assign(score=cohort.code, label=labels)))
    flagged = cohort.code[:60].sum()
    assert (
        f"At most {ceil(100 * 3.8415 / (flagged + 3.8415))} of each 100 flagged" in app.open("results").text
    )
