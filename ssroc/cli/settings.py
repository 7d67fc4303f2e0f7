"""A flag for each option of an analysis."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import get_args

from ssroc.stats.settings import Direction, Interval, Recalibration, Settings, Target


def add_settings_flags(parser: ArgumentParser) -> None:
    point = parser.add_argument_group("operating point (give at most one; the default is --fpr 0.1)")
    point.add_argument("--fpr", type=float, help="a false positive rate, as a fraction")
    point.add_argument("--tpr", type=float, help="a sensitivity")
    point.add_argument("--ppv", type=float, help="a positive predictive value")
    point.add_argument("--youden", action="store_true", help="the largest sensitivity plus specificity")
    point.add_argument("--threshold", type=float, metavar="SCORE", help="a cut-off score")
    method = parser.add_argument_group("method")
    method.add_argument("--bandwidth", type=float, help="on the percentile scale (default: automatic)")
    method.add_argument("--replicates", type=int, default=Settings.replicates, help="default: %(default)s")
    method.add_argument("--confidence", type=float, default=Settings.confidence, help="default: %(default)s")
    method.add_argument(
        "--interval", choices=get_args(Interval), default=Settings.interval, help="default: %(default)s"
    )
    method.add_argument(
        "--direction",
        choices=get_args(Direction),
        default=Settings.direction,
        help="which scores mean case (default: %(default)s)",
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
