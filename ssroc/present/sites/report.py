"""What the pooled report says."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ssroc.present.blocks import DASH, Block, Paragraph, Report, Section, TextTable, notice_blocks
from ssroc.present.compare import p_text
from ssroc.present.report.contents import subtitle
from ssroc.present.report.numbering import Numbers
from ssroc.present.sites import answer
from ssroc.present.sites.summary import METHODS, rule_text
from ssroc.present.wording import CITATION, metric_name, spoken
from ssroc.stats.inference.policy import BORROWED_CHARTS, MOST_BORROWED
from ssroc.stats.numerals import counted, listed, percent
from ssroc.stats.sites.pooled import Pooled
from ssroc.stats.sites.summary import ALL, AVERAGE, NEW
from ssroc.stats.sites.totals import DRAWS
from ssroc.version import __version__


def pooled_report(pooled: Pooled) -> Report:
    plotted = [key for key in ("tpr", "ppv") if key in answer.shown_keys(pooled)]
    sections: dict[str, Iterable[Block | None]] = {
        "Summary": [
            Paragraph(f"{answer.headline(pooled)}."),
            *answer.lead(pooled),
            *notice_blocks(pooled.warnings),
        ],
        "Accuracy": [
            answer.sites_table(pooled, with_sizes=False),
            answer.inputs_table(pooled),
            *(answer.forest_figure(pooled, key) for key in plotted),
            answer.curves_figure(pooled),
        ],
        "The sites": [_designs_table(pooled), _differences_table(pooled)],
        "Methods": [
            *(Paragraph(" ".join(sentences)) for sentences in _methods(pooled)),
            *([Paragraph(CITATION, lead="Reference.")] if _uses_ssroc(pooled) else []),
        ],
    }
    numbers = Numbers()
    parts = [Section(title, list(numbers.given_to(blocks))) for title, blocks in sections.items()]
    return Report("Validation across sites", subtitle(is_simulated=pooled.is_simulated), parts)


def _uses_ssroc(pooled: Pooled) -> bool:
    return any(METHODS[site.method].startswith("ssROC") for site in pooled.sites)


def _designs_table(pooled: Pooled) -> TextTable:
    rows = [
        [
            site.site,
            f"{site.patients:,}",
            f"{site.charts:,}",
            percent(site.share_flagged.estimate) if site.is_whole else DASH,
            site.charts_picked,
            METHODS[site.method],
        ]
        for site in pooled.sites
    ]
    return TextTable(
        "How each site worked",
        ["Site", "Patients", "Charts", "Flagged", "Charts picked", "Analysed by"],
        rows,
        numeric=False,
    )


def _differences_table(pooled: Pooled) -> TextTable | None:
    chances = pooled.differences
    rows = [
        [
            metric_name(key),
            str(model.sites),
            f"{model.spread:.2f}" if key in answer.shown_rates(pooled, AVERAGE) else DASH,
            p_text(chances[key]) if key in chances else DASH,
        ]
        for key, model in pooled.models.items()
    ]
    header = ["Measure", "Sites", "SD between sites (logit)", "Adjusted p-value"]
    return TextTable("How much the sites differ", header, rows) if rows else None


def _methods(pooled: Pooled) -> list[list[str]]:
    """The sentences of each paragraph."""
    between_sites = [*_between_sites(pooled), f"Analyses used ssroc {__version__} for Python."]
    return [list(_at_the_sites(pooled)), list(_all_patients(pooled)), between_sites]


def _at_the_sites(pooled: Pooled) -> Iterator[str]:
    sites, used = pooled.sites, Counter(METHODS[site.method] for site in pooled.sites)
    yield (
        f"We validated the algorithm ({rule_text(pooled.rule)}) at {counted(len(sites), 'site')}, against "
        f"chart review in {sum(site.charts for site in sites):,} patients."
    )
    methods = listed([f"{method} ({counted(count, 'site')})" for method, count in used.items()], "or")
    yield f"Each site analysed its own records, by {methods}, and shared only rounded, aggregate results."
    if any(site.charts_picked not in ("at random", "in a way that was not stated") for site in sites):
        yield "Where charts had unequal sampling probabilities, the site’s analysis allowed for its design."
    yield (
        "For pooling, a site’s estimates had no prior, and their standard errors came from perturbation "
        "resampling."
    )
    if any(site.method != "charts alone" for site in sites):
        source = " (Gao et al., 2024)" if _uses_ssroc(pooled) else ""
        yield (
            f"Estimates that used the unreviewed patients{source} were first corrected for smoothing, by the "
            "mean residual of the site’s charts on each side of the cut-off."
        )


def _all_patients(pooled: Pooled) -> Iterator[str]:
    yield (
        "Among all patients, PPV and NPV were the sites’ means, weighted by their patients on that side of "
        "the cut-off. Any other rate followed from these two and the share flagged."
    )
    if not all(site.is_whole for site in pooled.sites):
        yield "A site with no estimate of prevalence counted only for its PPV or NPV."
    yield (
        f"The 95% CIs are percentiles of {DRAWS:,} draws from Beta distributions. These matched the "
        "sites’ summed variances, widened by Welch and Satterthwaite’s degrees of freedom and by the scatter "
        "of any corrections for smoothing."
    )
    yield (
        f"In the draws, but not in the estimates, each site’s rate was shrunk toward that of all the charts "
        f"by {BORROWED_CHARTS:g} pseudo-observations, with at most {MOST_BORROWED:.0%} of the weight, and "
        f"one Jeffreys prior was added for all sites."
    )
    if any(len(pooled.counted_for(key)) == 1 for key in pooled.estimates[ALL]):
        yield "A measure that only one site had is that site’s own estimate and interval."
    if "auc" in pooled.estimates[ALL]:
        yield (
            "The pooled ROC curve and AUC came from each site’s distribution of scores in bands, with a "
            "logistic risk curve matched to its PPV, NPV and AUC. In the AUC’s interval, each site was "
            "weighted by its influence on the pooled AUC."
        )


def _between_sites(pooled: Pooled) -> Iterator[str]:
    if pooled.models:
        yield (
            "To compare sites, each rate was given an effective sample size: the one at which Wilson’s "
            "interval equals the site’s own, or by the delta method for sensitivity, specificity and "
            "prevalence. One pseudo-observation, shared by all sites, allowed rates of 0% and 100%."
        )
    if answer.shown_rates(pooled, AVERAGE):
        yield (
            "The average site came from a random-effects model of each measure on the logit scale, fitted by "
            "penalised quasi-likelihood and REML, with Hartung and Knapp’s interval (never narrower than "
            "the usual one). Each measure was modelled alone, and not in a bivariate model."
        )
    if pooled.estimates[NEW]:
        yield (
            "A new site’s 95% prediction interval (Higgins, Thompson and Spiegelhalter) had two fewer "
            "degrees of freedom than there were sites, and a between-site variance of at least that "
            "variance’s standard error under homogeneity."
        )
    if pooled.differences:
        yield (
            f"Differences between sites in {listed(list(map(spoken, pooled.differences)))} were tested by "
            "Pearson’s chi-square on those sizes, with Bonferroni’s adjustment."
        )
