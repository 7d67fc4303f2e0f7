"""Whether summaries speak of the same rule, and what must be said beside their pooled answer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import listed
from ssroc.stats.sites.summary import DOUBTS, Rule, Summary, name_key

MOST_SITES = 100
_SET_UP = "Have one of them set up from the other’s summary, and make its own again."


def cutoff_text(rule: Rule) -> str:
    return f"{'≥' if rule.direction == 'higher' else '≤'} {str(rule.cutoff).removesuffix('.0')}"


def named(sites: Sequence[Summary]) -> str:
    return listed([f"“{site.site}”" for site in sites])


def common_rule(sites: Sequence[Summary]) -> Rule:
    """Raises InputError unless they can be pooled."""
    if not 0 < len(sites) <= MOST_SITES:
        raise InputError(f"Give the summaries of 1 to {MOST_SITES} sites, not {len(sites):,}.")
    keys = [site.key for site in sites]
    if twice := next((site for site, key in zip(sites, keys, strict=True) if keys.count(key) > 1), None):
        raise InputError(
            f"There are two summaries of “{twice.site}”. Remove one, or its patients would count twice."
        )
    for first, second in combinations({site.rule: site for site in reversed(sites)}.values(), 2):
        if problem := difference(second.rule, first.rule):
            raise InputError(f"{named([second, first])} are not about the same rule: {problem}. {_SET_UP}")
    if len({site.is_simulated for site in sites}) > 1:
        simulated = named([site for site in sites if site.is_simulated])
        raise InputError(f"Simulated data cannot be pooled with real data. Leave out {simulated}.")
    rule = next((site.rule for site in sites if site.rule.cutoff is not None), sites[0].rule)
    return replace(rule, algorithm=next((site.rule.algorithm for site in sites if site.rule.algorithm), ""))


def difference(first: Rule, second: Rule) -> str:
    """In words, or empty. A yes/no rule may be any score's cut-off, applied beforehand."""
    if first.algorithm and second.algorithm and name_key(first.algorithm) != name_key(second.algorithm):
        return f"their algorithms are “{first.algorithm}” and “{second.algorithm}”"
    if (first.cutoff is None) != (second.cutoff is None):
        return ""
    if first.direction != second.direction:
        return (
            f"their directions differ, as one flags {first.direction} scores and the other {second.direction}"
        )
    if first.cutoff != second.cutoff:
        return f"their cut-offs are {cutoff_text(first)} and {cutoff_text(second)}"
    return ""


def check_sites(sites: Sequence[Summary], rule: Rule) -> Iterator[Notice]:
    for site in sites:
        if site.warnings:
            yield notice(
                "site_warned", site=site.site, doubts=listed([DOUBTS[code] for code in site.warnings])
            )
    if len(sites) == 1:
        return
    numbers = [(site.patients, site.share_flagged, site.accuracy) for site in sites]
    has_cohort = any(site.patients > site.charts for site in sites)
    groups = {
        "sites_identical": [site for site, own in zip(sites, numbers, strict=True) if numbers.count(own) > 1],
        "site_without_cohort": [site for site in sites if has_cohort and site.patients == site.charts],
        "site_without_cutoff": [
            site for site in sites if site.rule.cutoff is None and rule.cutoff is not None
        ],
        "algorithm_unnamed": [site for site in sites if not site.rule.algorithm],
    }
    yield from (notice(code, sites=named(own)) for code, own in groups.items() if own)
