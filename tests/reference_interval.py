"""ssROC's default interval for a simple random sample and the kernel, from docs/method.md alone.

It is slow on purpose: there is no grid, every patient has a column, and no code is shared with ssroc.
The numbered steps are those of "The default interval".
"""

import numpy as np
from scipy import stats


def default_interval(chart_scores, labels, other_scores, *, threshold, fpr, replicates, rng, confidence=0.95):
    """Return (estimate, se, lower, upper) for each (reading, metric).

    A reading is "overall", "threshold" for the fixed cut-off, or "fpr" for the target.
    """
    s, y = np.asarray(chart_scores, float), np.asarray(labels, float)
    n, B = len(s), replicates
    everyone = np.sort(np.concatenate([s, other_scores]))
    carriers = everyone if len(other_scores) < 10 * n else np.sort(other_scores)
    carriers = carriers[::-1]  # Highest first, so that a running sum is the mass flagged.
    ends = np.flatnonzero(np.append(np.diff(carriers) != 0, True))  # A cut-off cannot divide a tie.
    cutoffs = carriers[ends]

    # The published estimate.
    def ecdf(scores):
        return np.searchsorted(everyone, scores, "right") / len(everyone)

    x = ecdf(s)
    h = x.std(ddof=1) / n**0.45

    def kernel(u):
        exponent = -((u[:, None] - x) ** 2) / (2 * h**2)
        # Only ratios within a row matter, and this keeps a far row from underflowing.
        return np.exp(exponent - exponent.max(axis=1, keepdims=True))

    def effective_charts(K):
        return K.sum(axis=1) ** 2 / (K**2).sum(axis=1)

    K, K_charts = kernel(ecdf(carriers)), kernel(x)
    H = K_charts / K_charts.sum(axis=1, keepdims=True)
    m_hat = K @ y / K.sum(axis=1)

    def flagged_mass(mass):
        """The mass flagged by no cut-off, and then by each looser one."""
        return np.pad(np.atleast_2d(mass).cumsum(axis=1)[:, ends], ((0, 0), (1, 0)))

    def metrics(reading, m, V=1.0):
        """One value of each metric for each row of m."""
        tp, fp = flagged_mass(V * m), flagged_mass(V * (1 - m))
        cases, controls = tp[:, -1], fp[:, -1]
        if reading == "overall":
            area = np.trapezoid(tp, fp, axis=1)
            return {"auc": area / (cases * controls), "prevalence": cases / (cases + controls)}
        if reading == "threshold":
            k = np.sum(cutoffs >= threshold)
            TP, FP = tp[:, k], fp[:, k]
        else:
            FP, rows = fpr * controls, np.arange(len(tp))
            k = np.sum(fp <= FP[:, None], axis=1) - 1  # The last such point is the top of a vertical step.
            along = (FP - fp[rows, k]) / (fp[rows, k + 1] - fp[rows, k])
            TP = tp[rows, k] + along * (tp[rows, k + 1] - tp[rows, k])
        FN, TN = cases - TP, controls - FP
        rates = {"tpr": TP / cases, "ppv": TP / (TP + FP), "npv": TN / (TN + FN)}
        return rates | {"fpr": FP / controls} if reading == "threshold" else rates

    # Step 1. Draw m, with the labels of isolated charts partly redrawn.
    reviewed, place, count = np.unique(s, return_inverse=True, return_counts=True)
    rate = np.bincount(place, y) / count
    counted = np.minimum(count, 2)
    near = np.abs(place[:, None] - np.arange(len(reviewed))) <= 5
    t, c = near @ counted, near @ (counted * rate)
    Z = rng.random((B, n)) < (c + 0.5) / (t + 1)
    redrawn = np.sqrt(np.clip((4 - effective_charts(K_charts)) / 3, 0, 1))
    y_star = y + redrawn * (Z - y)
    G = 4 * rng.beta(0.5, 1.5, (B, n))
    m_star = (G * y_star) @ K.T / (G @ K.T)

    # For step 2, where each reading splits the cohort.
    false_positives = flagged_mass(1 - m_hat)[0, 1:]
    meets_target = false_positives <= fpr * false_positives[-1]
    splits = {
        "overall": cutoffs[np.argmin(np.abs(ends + 1 - m_hat.sum()))],
        "threshold": threshold,
        "fpr": cutoffs[meets_target].min(initial=np.inf),
    }

    # For step 3, the cohort's weights and the AUC's smoothing bias. The manual gives only V's two moments.
    V = rng.exponential(size=m_star.shape)
    m_twice = K @ (H @ y) / K.sum(axis=1)
    auc_shift = metrics("overall", m_twice)["auc"] - metrics("overall", m_hat)["auc"]

    # For step 4, the expanded normal quantile.
    df = 2 * np.trace(H) - np.trace(H @ H.T)
    nu = max(n - df, n / 4, 1)
    z_plain = stats.norm.ppf((1 + confidence) / 2)
    z = stats.t.ppf((1 + confidence) / 2, nu) * np.sqrt(n / nu)
    z_reached = -stats.norm.ppf(2 / (3 * B + 1))

    # For step 5. The charts are taken to pass the test of their sampling.
    wilson_applies = effective_charts(kernel(ecdf(everyone[everyone >= threshold]))).min() >= 1.5

    # For step 6, each patient takes the case rate of the nearest reviewed score.
    def mid_rank(scores):
        return (np.searchsorted(everyone, scores, "left") + np.searchsorted(everyone, scores, "right")) / 2

    m_unsmoothed = rate[np.abs(mid_rank(carriers)[:, None] - mid_rank(reviewed)).argmin(axis=1)]

    results = {}
    for reading, split in splits.items():
        estimates, unsmoothed = metrics(reading, m_hat), metrics(reading, m_unsmoothed)
        step_1_draws = metrics(reading, m_star)

        # Step 2. Add a pseudo-observation on each side of the split.
        m_tilde = m_star.copy()
        for side, n_k in (carriers >= split, np.sum(s >= split)), (carriers < split, np.sum(s < split)):
            W, L = rng.exponential(size=(B, 1)), rng.beta(0.5, 0.5, (B, 1))
            m_tilde[:, side] = (n_k * m_star[:, side] + W * L) / (n_k + W)

        # Step 3. Compute the metric in each draw.
        for metric, draws in metrics(reading, m_tilde, V).items():
            estimate = estimates[metric].item()
            if metric == "auc":
                draws = draws - auc_shift

            # Step 4. Take an expanded percentile interval. NumPy's "median_unbiased" is type 8.
            lower, upper = np.quantile(draws, stats.norm.cdf([-z, z]), method="median_unbiased")
            beyond = max(z - z_reached, 0) * draws.std(ddof=1)
            lower, upper = lower - beyond, upper + beyond

            # Step 5. For PPV at a fixed cut-off, take Wilson's interval instead.
            if (reading, metric) == ("threshold", "ppv") and wilson_applies:
                size = draws.mean() * (1 - draws.mean()) / draws.var(ddof=1) * (z_plain / z) ** 2
                pull = z_plain**2 / size
                half = np.sqrt(pull * estimate * (1 - estimate) + pull**2 / 4)
                lower, upper = (estimate + pull / 2 + np.array([-half, half])) / (1 + pull)

            # Step 6. Stretch the interval, and keep it in range.
            held = [estimate, unsmoothed[metric].item()]
            lower, upper = max(min(lower, *held), 0), min(max(upper, *held), 1)

            results[reading, metric] = estimate, step_1_draws[metric].std(ddof=1), lower, upper
    return results
