"""A corrected risk ratio: its coverage and error over many cohorts, beside PPI++, and its speed.

Each trial resamples a public cohort, so that the cohort is random too, and the truth is the whole file's.
PPI++ needs `pip install ppi-python`, and is left out without it.
"""

import time
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import pandas as pd
from harness import COHORT_FILES, options, run_cells, show
from known_cohorts import FAIR, GOOD, MOST_PATIENTS, Known
from scipy.special import logit

import ssroc

# Only the cut-off is taken from the analysis of accuracy, and that is typed.
QUICK = {"replicates": 20}
WAVE = 50
MAIN = [(design, n) for design in ("random", "stratified", "adaptive") for n in (200, 400)]
DESIGNS = [
    *MAIN,
    *((f"{design}, null", 200) for design in ("random", "stratified", "adaptive")),
    ("adaptive, reader", 400),
    ("random, reader", 400),
    ("probabilities", 400),
    ("stratified, rule", 200),
    ("stratified, noise", 200),
    ("stratified, weighted", 400),
    ("stratified, as exposure", 400),
    ("adaptive, to the goal", 1500),
]


@dataclass(frozen=True)
class Study:
    known: Known
    exposed: np.ndarray


def studies(folder):
    """By sex, or Wilms's by stage. Those in the subfolder `more` name their own exposure."""
    paths = {name: folder / file for name, file in COHORT_FILES.items()}
    paths |= {"Wilms": folder / "wilms_histology.csv"} | {
        one.stem: one for one in sorted(folder.glob("more/*.csv"))
    }
    found = {}
    for name, path in ((name, path) for name, path in paths.items() if path.exists()):
        frame = pd.read_csv(path).rename(
            columns={"local_unfavourable": "score", "true_unfavourable": "label"}
        )
        if name == "Wilms":
            frame["exposure"] = frame.stage > 2
        elif "exposure" not in frame:
            frame["exposure"] = frame.sex.astype(str).str.lower().str.startswith("m")
        frame = frame.dropna(subset="score")
        found[name] = Study(
            Known(frame.score.to_numpy(float), frame.label.to_numpy() == 1), frame.exposure.to_numpy() == 1
        )
    return found


def log_ratio(outcome, exposed, weights=None):
    weights = np.ones(len(outcome)) if weights is None else weights
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(
            np.divide(*(np.average(outcome[own], weights=weights[own]) for own in (exposed, ~exposed)))
        )


@dataclass(frozen=True)
class Trial:
    study: Study
    design: str
    charts: int

    def __call__(self, rng):
        known, design, cutoff = self.study.known, self.design, self.study.known.cutoff
        rows = rng.integers(len(known.scores), size=min(len(known.scores), MOST_PATIENTS))
        scores, labels, exposed = known.scores[rows], known.labels[rows], self.study.exposed[rows]
        # Weights that go with the score, and so with the phenotype.
        weights = (
            np.exp((pd.Series(known.scores).rank(pct=True).to_numpy() - 0.5) * 2)
            if "weighted" in design
            else None
        )
        pair = (
            (self.study.exposed, known.labels)
            if "as exposure" in design
            else (known.labels, self.study.exposed)
        )
        truth = log_ratio(*pair, weights)
        if "null" in design:  # a coin, and a fifth of the exposed get a flagged patient's score
            exposed, truth = rng.random(len(rows)) < 0.5, 0.0
            raised = exposed & (rng.random(len(rows)) < 0.2)
            scores = np.where(raised, rng.choice(scores[scores >= cutoff], len(rows)), scores)
        if "noise" in design:
            scores = rng.permutation(scores)
        if "rule" in design:
            scores, cutoff = 1.0 * (scores >= cutoff), 1
        verdicts = GOOD(scores, labels, rng) if "reader" in design else None
        own = log_ratio(labels, exposed)
        if "adaptive" in design:
            found, more = self.adaptive(scores, labels, exposed, cutoff, verdicts, rng)
        else:
            found, more = (
                self.fixed(
                    scores, labels, exposed, cutoff, verdicts, None if weights is None else weights[rows], rng
                ),
                {},
            )
        results = [
            {"method": method, "truth": truth, "own": own, **more}
            | dict(zip(("estimate", "lower", "upper"), np.log(one["risk_ratio"]), strict=True))
            for method, one in found.estimates.items()
        ]
        if (design, self.charts) in MAIN:
            risks = [known.labels[own].mean() for own in (self.study.exposed, ~self.study.exposed)]
            truths = {
                "risk_difference": risks[0] - risks[1],
                "odds_ratio": np.exp(logit(risks[0]) - logit(risks[1])),
            }
            results += [
                {"method": key, "truth": true, **found.estimates["corrected"][key]._asdict()}
                for key, true in truths.items()
            ]
        if design.startswith("random") and self.charts == 400:
            results += [
                one | {"truth": truth, "own": own}
                for one in ppi(scores, labels, exposed, cutoff, verdicts, self.charts)
            ]
        return results

    def fixed(self, scores, labels, exposed, cutoff, verdicts, weights, rng):
        """The patients are in random order already."""
        rows, said = np.arange(self.charts), {}
        if "stratified" in self.design:
            flagged = np.flatnonzero(scores >= cutoff)[: self.charts // 2]
            rows, said = (
                np.append(flagged, np.flatnonzero(scores < cutoff)[: self.charts - len(flagged)]),
                {"strata": [cutoff]},
            )
        if (
            self.design == "probabilities"
        ):  # five times as high where a label that the model never sees says yes
            chances = 1 + 4 * FAIR(scores, labels, rng)
            chances = np.minimum(chances * self.charts / chances.sum(), 1)
            rows = np.flatnonzero(rng.random(len(scores)) < chances)
            said = {"probabilities": chances[rows]}

        def both(values):
            return values[rows], np.delete(values, rows)

        said["outcome" if "as exposure" in self.design else "exposure"] = both(exposed)
        if verdicts is not None:
            said["labeled_surrogates"], said["unlabeled_surrogates"] = both(verdicts)
        if weights is not None:
            said["weight"] = both(weights)
        return ssroc.effect(scores[rows], labels[rows], both(scores)[1], threshold=cutoff, **said, **QUICK)

    def adaptive(self, scores, labels, exposed, cutoff, verdicts, rng):
        """Unless it runs to a goal, the goal is out of reach, so that it reads all its charts."""
        review = ssroc.Review(
            scores,
            threshold=cutoff,
            exposure=exposed,
            within={"risk_ratio": 1.4 if "goal" in self.design else 1.001},
            most=self.charts,
            prevalence=labels.mean(),
            wave=WAVE,
            surrogates=verdicts,
            rng=rng,
            **QUICK,
        )
        forecast = review.remaining if "goal" in self.design else None
        while not review.done:
            review = review.record(rows := review.next_charts(), labels[rows])
        more = {"charts": review.charts}
        if forecast:
            taken = review.charts if review.ending == "goal" else np.inf
            more["foreseen"] = 100.0 * ((forecast.low or np.inf) <= taken <= (forecast.high or np.inf))
        return review.effect, more


def ppi(scores, labels, exposed, cutoff, verdicts, charts):
    """Each group's risk by PPI++, from the same random charts, given the flag, the score or the reader."""
    if not find_spec("ppi_py"):
        return
    from ppi_py import ppi_mean_pointestimate

    given = {"flag": 1.0 * (scores >= cutoff), "score": (scores - scores.min()) / np.ptp(scores)}
    for name, values in (given if verdicts is None else {"reader": verdicts}).items():
        risks = [
            ppi_mean_pointestimate(
                1.0 * labels[:charts][own[:charts]],
                values[:charts][own[:charts]],
                values[charts:][own[charts:]],
            ).item()
            for own in (exposed, ~exposed)
        ]
        yield {
            "method": f"PPI++, {name}",
            "estimate": np.log(risks[0] / risks[1]) if min(risks) > 0 else np.nan,
        }


def least_share(study):
    """Of 400 random charts' variance, with Neyman's allocation by the true risk in each group's bands."""
    scores, size = pd.Series(study.known.scores), min(len(study.exposed), MOST_PATIENTS)
    bands = pd.qcut(scores.rank(), 12, labels=False, duplicates="drop") if scores.nunique() > 12 else scores
    labels = pd.Series(study.known.labels)
    cells, groups = (
        labels.groupby(by).agg(["mean", "size"]) for by in ([study.exposed, bands], study.exposed)
    )
    cases, shares = groups["mean"] * groups["size"] / len(labels), cells["size"] / len(labels)
    sds = (shares * np.sqrt(cells["mean"] * (1 - cells["mean"]))).div(cases, level=0)
    alone = ((1 - groups["mean"]) / cases).sum()
    return max(sds.sum() ** 2 / 400 - (sds**2 / shares).sum() / size, 0) / (alone * (1 / 400 - 1 / size))


def summary(rows):
    """Among the reviews that gave a ratio. `own` is the resampled cohort's own."""
    rows = rows.assign(given=100.0 * np.isfinite(rows.estimate))
    known = rows[rows.given > 0].eval(
        "coverage = 100.0 * (lower <= truth <= upper)\nwidth = upper - lower\n"
        "mse = (estimate - truth) ** 2\nreview_mse = (estimate - own) ** 2"
    )
    columns = [
        name for name in ("coverage", "width", "mse", "review_mse", "charts", "foreseen") if name in known
    ]
    found = known.groupby("method", sort=False)[columns].mean()
    return found.join(rows.groupby("method").given.mean()).reset_index()


def speed():
    rng = np.random.default_rng(0)
    truth, exposed = rng.random(1_000_000) < 0.2, rng.random(1_000_000) < 0.5
    scores = rng.normal(2 * truth)
    arrays = scores[:400], truth[:400], scores[400:]
    labels = np.where(np.arange(len(truth)) < 400, truth, np.nan)
    data = ssroc.load(
        pd.DataFrame({"score": scores, "label": labels, "sex": np.where(exposed, "male", "female")})
    )

    def whole(found):
        return found.to_frame(), found.warnings

    work = {
        "one analysis": lambda: whole(ssroc.analyze(*arrays)),
        "an effect, from arrays": lambda: whole(ssroc.effect(*arrays, exposure=exposed)),
        "an effect, by a column's name": lambda: whole(ssroc.effect(data, exposure="sex")),
        "an effect, with each group's accuracy": lambda: (
            whole(found := ssroc.effect(*arrays, exposure=exposed)) and found.accuracy
        ),
    }
    times = {name: [] for name in work}
    for _ in range(15):
        for name, one in work.items():
            start = time.perf_counter()
            one()
            times[name].append(1000 * (time.perf_counter() - start))
    table = pd.DataFrame(times).median().to_frame("ms")
    show("A million patients", table.assign(times=table.ms / table.ms.iloc[0]), 2)


def report(results):
    corrected = results.query("method == 'corrected'")
    by_design = corrected.groupby(["part", "n"], sort=False)
    table = by_design.coverage.agg(["mean", "std", "min"]).join(by_design.given.mean())
    for method in ("risk_difference", "odds_ratio", "charts only", "uncorrected"):
        table[method] = results[results.method == method].groupby(["part", "n"]).coverage.mean()
    show("Coverage over the cohorts", table)
    show(
        "Every cell under 92%",
        corrected.query("coverage < 92").set_index(["part", "n", "setting"])[["coverage"]],
    )
    for error, title in {"mse": "the population's ratio", "review_mse": "the cohort's own ratio"}.items():
        cells = results.query(
            "n == 400 and method not in ('uncorrected', 'risk_difference', 'odds_ratio')"
        ).pivot_table(error, "setting", ["part", "method"], sort=False)
        if ("random", "charts only") in cells:
            shares = cells.div(cells["random", "charts only"], axis=0)
            kept = [
                key for key in shares if key[0].startswith(("random", "adaptive")) and key[1] != "charts only"
            ]
            show(
                f"Squared error about {title}, over 400 random charts' alone",
                shares[kept]
                .agg(["median", "min", "max"])
                .T.assign(medical=shares[kept][shares.index.isin([*COHORT_FILES, "Wilms"])].median()),
                3,
            )
    if "foreseen" in corrected:
        show(
            "To a factor of 1.4",
            corrected.dropna(subset="foreseen").set_index("setting")[["charts", "foreseen"]],
            0,
        )


if __name__ == "__main__":
    run = options(__doc__, datasets=200)
    if run.only != ["speed"]:
        cells = {
            (design, name, n): Trial(study, design, n)
            for design, n in DESIGNS
            for name, study in studies(run.data).items()
        }
        report(run_cells("effects", cells, run, summary))
        least = np.median([least_share(study) for study in studies(run.data).values()])
        print(
            f"\nThe least that an unbiased estimate could reach by the score, in the median cohort: "
            f"{least:.2f}"
        )
    if not run.only or "speed" in run.only:
        speed()
