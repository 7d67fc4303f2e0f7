"""How much ssROC gains over supROC."""


def relative_efficiency(supervised_se: float, semi_supervised_se: float) -> float:
    """supROC's variance over ssROC's, as the paper reports it for its five phenotypes."""
    return (supervised_se / semi_supervised_se) ** 2
