"""Turn a test of two groups' means into one of their variability."""

from typing import Literal, get_args

import numpy as np

from .._utils.checks import check_option

Spread = Literal["absolute", "relative"]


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


def deviations(sample: np.ndarray, spread: Spread) -> np.ndarray:
    """Return each subject's distance from the median of the first axis."""
    if spread == "relative":
        if (sample <= 0).any():
            raise ValueError(
                "A relative spread needs values above 0, and these reach "
                f"{np.nanmin(sample):.3g}. Use spread='absolute'."
            )
        sample = np.log(sample)
    median = np.ma.median(np.ma.masked_invalid(sample), axis=0).filled(np.nan)
    return np.abs(sample - median)
