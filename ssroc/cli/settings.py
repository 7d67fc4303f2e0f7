"""A flag for each option of an analysis."""

from argparse import ArgumentParser, Namespace
from typing import get_args

from ssroc.stats.settings import Direction, Interval, Settings, Target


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
        "--rng", "--seed", type=int, default=Settings.seed, metavar="SEED", help="default: %(default)s"
    )


def settings_from(options: Namespace) -> Settings:
    return Settings(
        Target.choose(options.fpr, options.threshold, options.tpr, options.ppv, options.youden),
        bandwidth=options.bandwidth,
        replicates=options.replicates,
        confidence=options.confidence,
        interval=options.interval,
        direction=options.direction,
        seed=options.rng,
    )
