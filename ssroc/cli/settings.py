"""A flag for each option of an analysis."""

from argparse import Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from typing import Any, get_args

from ssroc.stats.comparing.algorithms import OwnSettings
from ssroc.stats.settings import Interval, Recalibration, Settings, Target


class _ByScore(Action):
    """A bare value is shared; COL=VALUE goes to `own`, by score."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, text: Any, flag: str | None = None
    ) -> None:
        name, is_own, value = text.rpartition("=")
        try:
            parsed = float(value) if self.dest == "threshold" else value
        except ValueError:
            raise ArgumentError(self, f"{value!r} is not a number") from None
        if is_own:
            own = vars(options).setdefault("own", {})
            own[name] = replace(own.get(name, OwnSettings()), **{self.dest: parsed})
        else:
            setattr(options, self.dest, parsed)


def add_settings_flags(parser: ArgumentParser, *, several_scores: bool = False) -> None:
    by_score = "; COL=VALUE sets it for one score (repeatable)" if several_scores else ""
    action = _ByScore if several_scores else "store"
    point = parser.add_argument_group("operating point (give at most one; the default is --fpr 0.1)")
    point.add_argument("--fpr", type=float, help="a false positive rate, as a fraction")
    point.add_argument("--tpr", type=float, help="a sensitivity")
    point.add_argument("--ppv", type=float, help="a positive predictive value")
    point.add_argument("--youden", action="store_true", help="the largest sensitivity plus specificity")
    point.add_argument(
        "--threshold",
        action=action,
        type=str if several_scores else float,
        metavar="SCORE",
        help=f"a cut-off score{by_score}",
    )
    method = parser.add_argument_group("method")
    method.add_argument("--bandwidth", type=float, help="on the percentile scale (default: automatic)")
    method.add_argument("--replicates", type=int, default=Settings.replicates, help="default: %(default)s")
    method.add_argument("--confidence", type=float, default=Settings.confidence, help="default: %(default)s")
    method.add_argument(
        "--interval", choices=get_args(Interval), default=Settings.interval, help="default: %(default)s"
    )
    method.add_argument(
        "--direction",
        action=action,
        metavar="{higher,lower}",
        default=Settings.direction,
        help=f"which scores mean case (default: %(default)s){by_score}",
    )
    method.add_argument(
        "--recalibration",
        choices=get_args(Recalibration),
        default=Settings.recalibration,
        help="default: %(default)s",
    )
    method.add_argument(
        "--rng", "--seed", type=int, default=Settings.seed, metavar="SEED", help="default: %(default)s"
    )


def add_design_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("how charts were chosen (the default is at random)")
    group.add_argument(
        "--strata",
        type=_scores,
        action="extend",
        metavar="CUTS",
        help="at random within bands of score: cut points such as 0.2,0.5",
    )
    group.add_argument(
        "--probability", metavar="COL", help="the column with each chart's chance of being picked"
    )
    group.add_argument("--restrict", action="store_true", help="leave out ranges of score that have no chart")


def _scores(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("give scores separated by commas, such as 0.2,0.5") from None


def add_metric_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--metric", help="tpr, ppv, npv, fpr, auc or prevalence (default: tpr, or ppv with --tpr)"
    )


def metric_from(options: Namespace) -> str:
    return str(options.metric or ("tpr" if options.tpr is None else "ppv"))


def settings_from(options: Namespace) -> Settings:
    return Settings(
        Target.choose(options.fpr, options.threshold, options.tpr, options.ppv, options.youden),
        bandwidth=options.bandwidth,
        replicates=options.replicates,
        confidence=options.confidence,
        interval=options.interval,
        direction=options.direction,
        seed=options.rng,
        recalibration=options.recalibration,
        strata=tuple(getattr(options, "strata", None) or ()),
        restrict=getattr(options, "restrict", False),
    )
