"""All that leaves a site, and whether summaries speak of one rule. The fields are the keys of its file."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations, pairwise
from typing import Any, Literal

from scipy.special import ndtri

from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import listed
from ssroc.stats.settings import Direction

Picked = Literal["at random", "in strata", "with weights", "in aimed waves", "in a way that was not stated"]
Analysed = Literal["charts alone", "levels", "kernel", "spline", "surrogate"]

FORMAT, VERSION = "ssroc site summary", 2
LEVEL = 0.95
Z = float(ndtri((1 + LEVEL) / 2))
KEYS = ("tpr", "specificity", "ppv", "npv", "auc", "prevalence")
ALL, AVERAGE, NEW = "all patients", "average site", "new site"
FEWEST_CHARTS = 11  # the usual limit for a count that may be shown
FEWEST_IN_A_BAND = 25
PRIVACY = (
    "It has no id, no row, and no patient’s score or verdict. Counts of verdicts are not listed, but can "
    "often be worked out from the rates, even small ones. Someone who has every score, and knows whose "
    "charts were read, could work out single verdicts, so that list should stay at the site."
)
DOUBTS = {
    "not_random_sample": "the charts do not look like a random sample",
    "design_assumed": "how the charts were picked was not stated",
    "unused_chances": "the charts’ sampling probabilities were not used",
    "not_drawn": "some charts had not been drawn for this study",
    "charts_left_out": "some reviewed charts were left out",
    "unresolved_charts": "some charts were read but not resolved",
    "not_top_of_list": "a list of charts was read out of order",
    "checkbox_label": "unread charts may have counted as controls",
    "all_labeled": "unread charts may have been filled in as controls",
    "counted_twice": "reviewed patients may have been counted twice",
    "filtered": "only part of the cohort was included",
    "restricted_cohort": "patients with scores unlike any chart’s were left out",
    "unread_strata": "some strata had no chart",
    "heavy_chart": "one chart stands for much of the cohort",
    "everyone_flagged": "the cut-off flags every patient",
    "no_one_flagged": "the cut-off flags no patient",
    "auc_below_half": "the score seems to run the other way",
    "unusual_bandwidth": "the bandwidth was far from the automatic one",
    "surrogate_matches_label": "the machine label may have been made from the verdicts",
    "surrogate_differs": "the machine label differs between reviewed and other patients",
    "surrogate_part_not_random": "the patients who have a machine label do not look random",
}
"""The warnings that travel with a summary, by their codes."""

_LONGEST_NAME = 200
_MOST_PATIENTS, _MOST_BANDS = 10**15, 40
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}  # they would garble a table


@dataclass(frozen=True)
class Rule:
    algorithm: str
    """As the user typed it, if they did."""
    cutoff: float | None
    """None for a yes/no rule."""
    direction: Direction

    @property
    def sign(self) -> int:
        return 1 if self.direction == "higher" else -1


@dataclass(frozen=True)
class Rate:
    estimate: float
    lower: float
    upper: float

    @property
    def charts(self) -> float:
        """The number of charts for which this would be Wilson's interval."""
        overlap = (self.lower * self.upper) ** 0.5 + ((1 - self.lower) * (1 - self.upper)) ** 0.5
        return float(Z**2 * overlap**2 / max(1 - overlap**2, 1e-12)) + 1e-3


@dataclass(frozen=True)
class Measured:
    estimate: float
    standard_error: float


@dataclass(frozen=True)
class Bands:
    """From the scores alone. They run from the least like a case to the most."""

    borders: tuple[float, ...]
    shares_of_patients: tuple[float, ...]


@dataclass(frozen=True)
class Summary:
    site: str
    rule: Rule
    is_simulated: bool
    patients: int
    charts: int
    charts_picked: Picked
    method: Analysed
    warnings: tuple[str, ...]
    share_flagged: Measured
    accuracy: dict[str, Rate]
    """The site's own results, less what it cannot estimate."""
    for_pooling: dict[str, Measured]
    """PPV, NPV and the AUC without the bias of smoothing, which would add up over sites."""
    score_bands: Bands | None

    def __post_init__(self) -> None:
        require_name("site’s name", self.site)
        require_name("algorithm’s name", self.rule.algorithm)
        if not self.site.strip() or self.key in (ALL, AVERAGE, NEW):
            raise InputError("Give the site a name of its own, such as “North Hospital”.")
        if not self._is_coherent():
            raise ValueError("Its numbers do not fit together")

    @property
    def key(self) -> str:
        return name_key(self.site)

    @property
    def is_whole(self) -> bool:
        """Whether it speaks for the flagged and the others, in their true proportion."""
        return "prevalence" in self.accuracy

    @property
    def sides(self) -> dict[str, float]:
        """The patients that PPV and NPV are about."""
        flagged = self.patients * self.share_flagged.estimate
        return {"ppv": flagged, "npv": self.patients - flagged}

    @property
    def has_plausible_corrections(self) -> bool:
        """Whether each rate for pooling is near the site's own interval, as it is unless it was edited.

        A sound correction can leave that interval, but only a far too wide bandwidth takes it beyond by
        more than the interval's width.
        """
        pairs = ((one.estimate, self.accuracy[key]) for key, one in self.for_pooling.items())
        return "unusual_bandwidth" in self.warnings or all(
            2 * own.lower - own.upper <= corrected <= 2 * own.upper - own.lower for corrected, own in pairs
        )

    def to_plain(self) -> dict[str, Any]:
        def listed(items: list[tuple[str, Any]]) -> dict[str, Any]:
            return {key: list(value) if isinstance(value, tuple) else value for key, value in items}

        head = {"format": FORMAT, "format_version": VERSION, "privacy": PRIVACY}
        return head | asdict(self, dict_factory=listed)

    def _is_coherent(self) -> bool:
        measured, bands = [self.share_flagged, *self.for_pooling.values()], self.score_bands
        occupied = {key for key, patients in self.sides.items() if patients > 0}
        sides = self.accuracy.keys() & {"ppv", "npv"}
        checks = [
            0 < self.charts <= self.patients <= _MOST_PATIENTS,
            set(self.warnings) <= DOUBTS.keys() and self.accuracy.keys() <= set(KEYS),
            self.for_pooling.keys() == self.accuracy.keys() & {"ppv", "npv", "auc"},
            sides == occupied if self.is_whole else sides == self.accuracy.keys() <= occupied,
            *(0 <= one.lower <= one.estimate <= one.upper <= 1 for one in self.accuracy.values()),
            *(0 <= one.estimate <= 1 and 0 <= one.standard_error <= 1 for one in measured),
            bool(sides) and (bands is not None or "auc" not in self.accuracy),
        ]
        if bands:
            shares = bands.shares_of_patients
            checks += [
                self.is_whole and self.rule.cutoff in bands.borders,
                len(bands.borders) + 1 == len(shares) <= _MOST_BANDS,
                all(self.rule.sign * low < self.rule.sign * high for low, high in pairwise(bands.borders)),
                all(share >= 0 for share in shares) and abs(sum(shares) - 1) < 0.03,
            ]
        return all(checks)


def name_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def require_name(what: str, name: object) -> None:
    is_one_line = isinstance(name, str) and not any(
        unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp")
        or unicodedata.bidirectional(letter) in _REORDERING
        for letter in name[: _LONGEST_NAME + 1]
    )
    if not is_one_line or len(str(name)) > _LONGEST_NAME:
        raise InputError(f"The {what} must be one line of plain text, of at most {_LONGEST_NAME} letters.")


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
