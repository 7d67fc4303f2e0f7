from dataclasses import replace

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

import ssroc
from ssroc.present.compare import findings


def compared(gap, **options):
    rng = np.random.default_rng(0)
    truth = rng.random(3150) < 0.3
    scores = {"new": rng.normal((1 + gap) * truth), "old": rng.normal(1.0 * truth)}
    reviewed, others = ({name: own[rows] for name, own in scores.items()} for rows in np.s_[:150, 150:])
    return ssroc.compare(reviewed, truth[:150], others, **options)


def auc_row(comparison):
    return comparison.differences.set_index(["method", "metric"]).loc["ssROC", "auc"]


def test_it_leads_with_size_and_direction_and_never_denies_an_interval_that_excludes_zero():
    comparison = compared(-0.2)
    assert auc_row(comparison).p_value < 0.05 < auc_row(comparison).p_holm
    row, (lead, *sureness) = auc_row(comparison), findings(comparison, "new", "ssROC")
    assert row.lower > 0
    assert lead.text.startswith(
        f"“new” against “old”: AUC is {row.estimate:.3f} higher (95% CI {row.lower:+.3f} to {row.upper:+.3f})"
    )
    assert any(
        part.lead.startswith("Suggestive: “new” has higher AUC") and "primary" in part.text
        for part in sureness
    )
    assert findings(replace(comparison, primary="auc"), "new", "ssROC")[1].lead.startswith(
        "Clear: “new” has higher AUC"
    )


def test_the_direction_follows_the_reference_and_no_difference_is_not_claimed():
    assert " lower (" in findings(compared(2, reference="new"), "new", "ssROC")[0].text
    assert findings(compared(0, primary="ppv"), "new", "ssROC")[-2].lead == "Not settled for PPV."


def test_the_primary_metric_is_adjusted_among_its_own_rows_alone(data):
    groups = np.arange(3150) % 3
    found = ssroc.subgroups(*data, labeled_groups=groups[:150], unlabeled_groups=groups[150:], primary="ppv")
    rows = found.differences.query("method == 'ssROC'")
    own = (rows.metric == "ppv").to_numpy()
    assert rows.p_holm[own].tolist() == pytest.approx(multipletests(rows.p_value[own], method="holm")[1])
    assert rows.p_holm[~own].tolist() == pytest.approx(multipletests(rows.p_value, method="holm")[1][~own])


def test_a_primary_metric_that_the_target_fixes_is_refused():
    with pytest.raises(ssroc.InputError, match="Choose one of: auc, tpr, ppv, npv"):
        compared(1, primary="fpr")
