"""Read the values of flags as people type them."""

import re
from argparse import ArgumentTypeError

_NUMBER = r"(\d+[.,]?\d*|\.\d+)"
_RANGE = re.compile(rf"{_NUMBER}\s*[-\u2013:]\s*{_NUMBER}\s*(Hz)?", re.IGNORECASE)


def number(text: str) -> float:
    """Read a number with a decimal point or comma."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number") from None


def number_or_auto(text: str) -> float | str:
    """Read a number, or the word "auto"."""
    return text if text == "auto" else number(text)


def count_or_share(text: str) -> int | float:
    """Read a whole number as a count, and any other as a share."""
    return int(text) if text.isdigit() else number(text)


def alignment(text: str) -> float | str:
    """Read "auto", "off" or a number of milliseconds."""
    word = text.strip().lower()
    if word in ("auto", "off"):
        return word
    try:
        return number(word.removesuffix("ms"))
    except ArgumentTypeError:
        raise ArgumentTypeError(
            f"{text!r} is not auto, off or a time in milliseconds such as 6.25"
        ) from None


def frequency_range(text: str) -> tuple[float, float]:
    """Read a range such as "8-13"."""
    found = _RANGE.fullmatch(text.strip())
    if not found:
        raise ArgumentTypeError(f"{text!r} is not a range in Hz such as 8-13")
    low = number(found[1])
    high = number(found[2])
    if low > high:
        raise ArgumentTypeError(f"{text!r} must have the lower frequency first")
    return low, high


def frequency_or_range(text: str) -> float | tuple[float, float]:
    """Read one frequency or a range."""
    return number(text) if re.fullmatch(_NUMBER, text) else frequency_range(text)


def named_band(text: str) -> tuple[str, tuple[float, float]]:
    """Read a band such as "alpha=8-13"; without a name, its range names it."""
    name, _, edges = text.rpartition("=")
    low, high = frequency_range(edges)
    return name or f"{low:g}-{high:g}", (low, high)


def amplitude_limit(text: str) -> tuple[str, float]:
    """Read a limit such as "150" or "mag=4000" as a channel type and a number."""
    kind, _, size = text.rpartition("=")
    return kind or "eeg", number(size)
