"""Results as strict JSON."""

import json
import math
from typing import Any

import pandas as pd

from ssroc.stats.notices import Notice
from ssroc.stats.result import Result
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
        "warnings": warning_records(result.warnings),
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
