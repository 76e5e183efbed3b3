"""Turn a test of two groups' means into one of their variability."""

from typing import Literal, get_args

import numpy as np

from .._utils.checks import check_option
from .._utils.messages import warn
from .statistics import moments

Spread = Literal["absolute", "relative"]
_STRONG_SKEW = 0.75  # exponential values have 2, and about 1.1 in samples of ten


def check_spread(spread: Spread | None, is_unpaired: bool, permutes: bool) -> None:
    """Refuse the designs in which distances from a median cannot be tested."""
    check_option("spread", spread, (None, *get_args(Spread)))
    if spread is None:
        return
    if not is_unpaired:
        raise ValueError(
            "spread compares two separate groups. Pass a and b, without paired=True."
        )
    if permutes:
        raise ValueError(
            "Distances from a group's own median cannot be permuted between groups. "
            "With spread, use test='t' or 'mannwhitney', and correction='fdr' or None."
        )


def deviations(
    samples: list[np.ndarray], spread: Spread, by_ranks: bool
) -> list[np.ndarray]:
    """Return each subject's distance from its sample's median on the first axis."""
    if spread == "relative":
        if any((sample <= 0).any() for sample in samples):
            raise ValueError(
                "A relative spread needs values above 0, and these reach "
                f"{np.nanmin(np.concatenate(samples)):.3g}. Use spread='absolute'."
            )
        samples = [np.log(sample) for sample in samples]
    if by_ranks:
        _warn_of_skew(samples)
    return [np.abs(sample - _median(sample)) for sample in samples]


def _median(sample: np.ndarray) -> np.ndarray:
    return np.ma.median(np.ma.masked_invalid(sample), axis=0).filled(np.nan)


def _warn_of_skew(samples: list[np.ndarray]) -> None:
    """Warn where the error of a median moves the ranks of all distances one way."""
    cubes = []
    for sample in samples:
        _, mean, variance = moments(sample)
        cubes.append(((sample - mean) / np.sqrt(variance)) ** 3)
    skew = np.ma.masked_invalid(np.concatenate(cubes)).mean()
    if abs(skew) > _STRONG_SKEW:
        warn(
            f"The values are skewed ({skew:.1f} on average), so a rank test of their "
            "spread gives up to twice as many false positives as it should. Use "
            "test='t'."
        )
