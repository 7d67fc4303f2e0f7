"""Results as strict JSON."""

import json
import math
from typing import Any

import pandas as pd

from ssroc.present.results.surrogates import surrogate_record
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import thinned
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.notices import Notice
from ssroc.stats.planning.forecast import Plan
from ssroc.version import __version__

FORMAT_VERSION = 1


def rows(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    return frame.to_dict("records")


def warning_records(warnings: tuple[Notice, ...]) -> list[dict[str, str]]:
    return [{"code": item.code, "message": item.message} for item in warnings]


def result_record(result: Result) -> dict[str, Any]:
    return {
        "settings": result.settings,
        "counts": result.counts._asdict(),
        "bandwidth_used": result.bandwidth,
        "estimates": rows(result.to_frame()),
        "relative_efficiency": result.relative_efficiency,
        "rule": {
            "threshold": result.cutoff,
            "flagged": result.flagged,
            "estimates": [] if result.flagged is None else rows(result.deployed.to_frame(derived=True)),
        },
        "calibration": rows(result.calibration()),
        **surrogate_record(result),
        "warnings": warning_records(result.warnings),
    }


def comparison_record(comparison: Comparison) -> dict[str, Any]:
    counts = {name: found._asdict() for name, found in comparison.counts.items()}
    everyone = pd.DataFrame(counts.values())
    results = {name: result for name, result in comparison.results.items() if result is not None}
    return {
        "settings": comparison.options.as_options()
        | {"reference": comparison.reference, "primary": comparison.primary},
        "counts": {
            key: int(value)
            for key, value in (everyone.sum() if comparison.kind == "group" else everyone.max()).items()
        },
        f"counts_by_{comparison.kind}": counts,
        f"settings_by_{comparison.kind}": {name: result.settings for name, result in results.items()},
        "estimates": rows(comparison.to_frame()),
        "relative_efficiency": comparison.reference_result.relative_efficiency,
        f"relative_efficiency_by_{comparison.kind}": {
            name: result.relative_efficiency for name, result in results.items()
        },
        "differences": rows(comparison.differences),
        "warnings": warning_records(comparison.warnings),
    }


def plan_record(plan: Plan, width: float) -> dict[str, Any]:
    return {
        "metric": plan.metric,
        "width": width,
        "reviewed": plan.reviewed,
        "charts_needed": plan.charts_for(width),
        "widths": rows(plan.widths.iloc[thinned(len(plan.widths), 200)].reset_index()),
    }


def to_json(record: dict[str, Any]) -> str:
    whole = {"format_version": FORMAT_VERSION, "ssroc_version": __version__} | record
    return json.dumps(_finite(whole), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
