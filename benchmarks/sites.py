"""Pooled sites: coverage, width against the pooled rows, and speed.

Each setting has a bank of simulated site reviews. Every pool is of summaries drawn from its bank.
"""

from dataclasses import dataclass
from timeit import repeat

import numpy as np
import pandas as pd
from harness import ROOT, options, read_cohort, real_cohorts, show
from joblib import Parallel, delayed
from scipy.special import expit, logit

import ssroc
from ssroc.stats.data.loaded import Loaded
from ssroc.stats.roc import Masses, table_metrics
from ssroc.stats.simulation.populations import CUTOFF, Reader, draw_site
from ssroc.stats.sites.summary import KEYS

SIZES, BANK, COMPARED, COUNTRIES = (3, 8, 20), 4, 100, 20  # BANK is in sites for each pool
SETTINGS = {
    "Alike, 40 charts": ("score", False, (40, 40)),
    "Alike, 150 charts": ("score", False, (150, 150)),
    "Unlike, 40 charts": ("score", True, (40, 40)),
    "Unlike, 40 to 150": ("score", True, (40, 150)),
    "A rule, alike, 40 charts": ("rule", False, (40, 40)),
    "A rule, unlike, 40 to 150": ("rule", True, (40, 150)),
    "Stroke countries, 40 to 150": ("stroke", True, (40, 150)),
    "HbA1c, alike, 40 to 150": ("HbA1c", False, (40, 150)),
    "Mixed designs, unlike, 40 to 150": ("mixed", True, (40, 150)),
}


@dataclass
class Source:
    kind: str
    is_unlike: bool
    charts: tuple[int, int]
    real: list[tuple[np.ndarray, np.ndarray]]

    @property
    def cutoff(self):
        return {"stroke": 0.3, "HbA1c": 6.5}.get(self.kind, CUTOFF)

    @property
    def grid(self):
        """For the true AUC. It is finer than the real scores' rounding, or near enough."""
        return np.arange(200) / 10 if self.kind == "HbA1c" else np.arange(1000) / 1000

    def site(self, number):
        """Scores and labels with the charts first, the number of charts, and options for `analyze`."""
        rng, more = np.random.default_rng([number, *self.charts]), {}
        if self.kind == "stroke":
            scores, labels = self.real[number % COUNTRIES]
        elif self.kind == "HbA1c":
            rows = rng.choice(len(self.real[0][0]), int(2_000 * 10 ** rng.random()))
            scores, labels = (column[rows] for column in self.real[0])
        else:
            scores, labels = draw_site(rng, is_unlike=self.is_unlike)
        order, n = rng.permutation(len(scores)), int(rng.integers(*self.charts, endpoint=True))
        n, design = min(n, len(scores) // 2), number % 4 if self.kind == "mixed" else 0
        if design == 1:  # half flagged and half not
            is_flagged = scores[order] >= CUTOFF
            first = np.append(order[is_flagged][: n // 2], order[~is_flagged][: n - n // 2])
            order, more = np.append(first, order[~np.isin(order, first)]), {"strata": [CUTOFF]}
        scores, labels = scores[order], labels[order]
        if design == 2:
            verdicts = Reader(0.95, 0.95)(scores, labels, rng)
            more = {"labeled_surrogates": verdicts[:n], "unlabeled_surrogates": verdicts[n:]}
        more |= {"recalibration": "spline"} if design == 3 else {}
        return ((scores >= CUTOFF) * 1.0 if self.kind == "rule" else scores), labels, n, more

    def reviewed(self, number):
        scores, labels, n, more = self.site(number)
        result = ssroc.analyze(
            scores[:n], labels[:n], scores[n:], threshold=self.cutoff, replicates=200, rng=number, **more
        )
        cells = np.searchsorted(self.grid, scores, side="right") - 1
        counts = [
            np.bincount(cells[own], minlength=len(self.grid)).astype(np.int32) for own in (labels, ~labels)
        ]
        return result.summary(str(number)), counts

    def truth(self, counts):
        masses = Masses(counts[..., 0, :] * 1.0, counts[..., 1, :] * 1.0)
        table = masses.at(np.array([[np.searchsorted(self.grid, self.cutoff)]]))
        return {key: values[:, 0] for key, values in (table_metrics(table) | {"auc": masses.auc}).items()}

    def pooled_rows(self, numbers):
        """Every site's rows in one analysis, sampled by site."""
        parts = [self.site(number) for number in numbers]
        scores, labels = (np.concatenate([part[index] for part in parts]) for index in (0, 1))
        is_chart = np.concatenate([np.arange(len(own)) < n for own, _, n, _ in parts])
        site = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        data = Loaded(
            labeled_scores=scores[is_chart],
            labels=labels[is_chart],
            unlabeled_scores=scores[~is_chart],
            unlabeled_counts=None,
            factors=(np.append(site[is_chart], site[~is_chart]),),
        )
        return ssroc.analyze(data, threshold=self.cutoff, rng=int(numbers[0])).estimates["ssROC"]


def trials(source, bank, size, pools):
    rng, counts, rows = np.random.default_rng(size), np.array([own for _, own in bank]), []
    each = source.truth(counts[:COUNTRIES] if source.kind == "stroke" else counts)
    for trial in range(pools):
        numbers, others = rng.choice(len(bank), size, replace=False), slice(None)
        if source.kind == "stroke":  # no country twice, and the new site is any other
            countries, others = np.split(rng.permutation(COUNTRIES), [size])
            numbers = countries + COUNTRIES * (numbers // COUNTRIES)
        pooled = ssroc.pool([bank[number][0] for number in numbers])
        truth = source.truth(counts[numbers].sum(axis=0)[None])
        rival = source.pooled_rows(numbers) if trial < COMPARED and source.kind != "mixed" else None
        for key, total in pooled.estimates["all patients"].items():
            row = {"metric": key, "all": total.lower <= truth[key].item() <= total.upper}
            row["differ"] = min(pooled.differences.values()) < 0.05
            if rival:
                row |= {"width": total.upper - total.lower, "rows": rival[key].upper - rival[key].lower}
            if mean := pooled.estimates["average site"].get(key):
                row["average"] = (
                    mean.lower <= expit(logit(each[key].clip(1e-3, 1 - 1e-3)).mean()) <= mean.upper
                )
            if (new := pooled.estimates["new site"].get(key)) and len(elsewhere := each[key][others]):
                row["new"] = np.mean((new.lower <= elsewhere) & (elsewhere <= new.upper))
            rows.append(row)
    found = pd.DataFrame(rows).set_index("metric").astype(float).groupby("metric").mean()
    found = found.reindex(columns=["all", "width", "rows", "average", "new", "differ"])
    return found.assign(width=found["width"] / found.pop("rows"), sites=size).reset_index()


def real_sites(kind, folder):
    if kind == "HbA1c":
        return [(one.scores, one.labels) for one in real_cohorts(folder, names=[kind]).values()]
    if kind != "stroke":
        return []
    frame = read_cohort(folder, kind)
    largest = frame["country"].value_counts().index[:COUNTRIES]
    return [
        (own["score"].to_numpy(), own["label"].to_numpy() == 1)
        for own in map(frame.groupby("country").get_group, largest)
    ]


def setting(name, run):
    path = ROOT / "build/benchmarks" / f"sites-{run.datasets}" / f"{name}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    if not (run.resume and path.exists()):
        source = Source(*SETTINGS[name], real_sites(SETTINGS[name][0], run.data))
        # The largest country weighs most, so it needs many reviews of its own.
        size = BANK * run.datasets * (3 if source.kind == "stroke" else 1)
        bank = list(map(source.reviewed, range(size - size % COUNTRIES)))
        pd.concat(trials(source, bank, size, run.datasets) for size in SIZES).to_csv(path, index=False)
    return pd.read_csv(path).assign(setting=name)


def speed():
    source = Source(*SETTINGS["Unlike, 40 to 150"], [])
    summaries = [source.reviewed(number)[0] for number in range(50)]
    scores, labels, n, _ = source.site(0)
    tasks = {
        "Pooling 50 sites": lambda: ssroc.pool(summaries).to_frame(),
        "One site's analysis": lambda: ssroc.analyze(scores[:n], labels[:n], scores[n:]).to_frame(),
    }
    seconds = {name: float(np.median(repeat(task, number=1, repeat=9))) for name, task in tasks.items()}
    show("Milliseconds", 1000 * pd.Series(seconds).to_frame("median of 9"), 0)


if __name__ == "__main__":
    run = options(__doc__, 1000)
    speed()
    names = [name for name in SETTINGS if not run.only or SETTINGS[name][0] in run.only]
    rows = pd.concat(Parallel(-1)(delayed(setting)(name, run) for name in names))
    rows[["all", "average", "new", "differ"]] *= 100
    worst = {"all": "min", "width": "max", "average": "min", "new": "min", "differ": "max"}
    show("The worst metric", rows.groupby(["setting", "sites"], sort=False).agg(worst), 2)
    for column in ("all", "width", "average", "new"):
        table = rows.pivot_table(column, ["setting", "sites"], "metric", sort=False)
        show(column, table.reindex(columns=KEYS), 2 if column == "width" else 1)
