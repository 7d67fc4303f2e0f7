"""What the pooled report says."""

from collections import Counter
from collections.abc import Iterable

from ssroc.present.blocks import DASH, Block, Paragraph, Report, Section, TextTable, notice_blocks
from ssroc.present.compare import p_text
from ssroc.present.report.contents import subtitle
from ssroc.present.report.numbering import Numbers
from ssroc.present.sites import answer
from ssroc.present.sites.summary import METHODS, rule_text
from ssroc.present.wording import CITATION, metric_name, spoken
from ssroc.stats.numerals import counted, listed, percent
from ssroc.stats.sites.pooled import Pooled
from ssroc.stats.sites.summary import AVERAGE, NEW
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
            Paragraph(_methods(pooled)),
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


def _methods(pooled: Pooled) -> str:
    sites, used = pooled.sites, Counter(METHODS[site.method] for site in pooled.sites)
    sentences = [
        f"We validated the algorithm ({rule_text(pooled.rule)}) at {counted(len(sites), 'site')}, against "
        f"chart review in {sum(site.charts for site in sites):,} patients.",
        "Each site analysed its own records, by "
        + listed([f"{method} ({counted(count, 'site')})" for method, count in used.items()], "or")
        + ", and shared only aggregate results.",
        *(
            [
                "For pooling, each site’s ssROC estimates (Gao et al., 2024) were corrected for smoothing by "
                "the mean residual of its charts on each side of the cut-off."
            ]
            if _uses_ssroc(pooled)
            else []
        ),
        "Accuracy among all patients came from adding the sites’ expected numbers of true and false "
        "positives and negatives. Its 95% intervals are percentiles of draws from Beta distributions matched "
        "to the sites’ summed variances, with one Jeffreys prior for all sites.",
    ]
    if pooled.together:
        sentences.append(
            "The pooled ROC curve and AUC came from each site’s distribution of scores in bands, with a "
            "logistic risk curve matched to its PPV, NPV and AUC."
        )
    if answer.shown_rates(pooled, AVERAGE):
        sentences.append(
            "The average site came from a random-effects model of each measure on the logit scale, fitted by "
            "penalised quasi-likelihood and REML, with Hartung and Knapp’s interval (never narrower than "
            "the usual one)."
        )
    if pooled.estimates[NEW]:
        sentences.append(
            "A new site’s 95% prediction interval had two fewer degrees of freedom than there were sites, "
            "and a between-site variance of at least that variance’s standard error under homogeneity."
        )
    if pooled.differences:
        sentences.append(
            f"Differences between sites in {listed(list(map(spoken, pooled.differences)))} were tested by "
            "Pearson’s chi-square on effective sample sizes, with Bonferroni’s adjustment."
        )
    return " ".join([*sentences, f"Analyses used ssroc {__version__} for Python."])
