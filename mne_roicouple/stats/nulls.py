"""Choose a null for a measure, and make its surrogates."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import factorial

import numpy as np

from .._utils.checks import check_option
from .._utils.messages import listing, say
from ..results.methods import Method
from ..source.signals import Signals
from .envelopes import count_shifts, shifted_envelope_blocks
from .estimators import Bispectral, Estimator, Modulation, Spectral, Transformed
from .resampling import BlockMaker, Draws, one_by_one
from .reversal import count_units, reversal_units, reversed_blocks

NULLS = {
    "reverse": "time reversal of random epochs",
    "flip": "polarity flips of random epochs",
    "shuffle": "shuffled epochs",
    "shift": "circular time shifts",
    "ica": "shuffled independent components",
}
_WHY_NOT = {
    "reverse": "time reversal tests only phase lags within one frequency, in measures "
    "that volume conduction cannot fake",
    "flip": "polarity flips change only the bispectrum",
    "shuffle": "shuffling destroys the envelopes' slow course, which chance needs too",
    "shift": "shifts are for envelopes and for coupling across frequencies",
}
_FEWEST_TO_SHUFFLE = 8  # epochs


def check_null(null: str, method: Method) -> None:
    """Refuse a null that is invalid for a measure."""
    check_option("null", null, ("auto", *NULLS))
    if null not in ("auto", *method.nulls):
        raise ValueError(
            f"null={null!r} is not valid for {method.name}: {_WHY_NOT[null]}. Choose "
            f"from {listing(map(repr, method.nulls))}."
        )


def choose_null(null: str, estimator: Estimator) -> str:
    """Return the null to use, and say which was chosen."""
    method = estimator.method
    if null == "auto":
        null = method.nulls[0]
        if isinstance(estimator, Modulation):
            null = (
                null if len(estimator.signals.data) >= _FEWEST_TO_SHUFFLE else "shift"
            )
        say(f"Testing {method.name} against {NULLS[null]} (null={null!r}).")
    if null == "ica":
        say("ICA surrogates are only as good as the separation of the sources.")
    elif not method.robust:
        say(f"Volume conduction alone can make {method.name} significant.")
    if null in ("shuffle", "ica") and _rolls(estimator, null):
        say("The filters run along unbroken data, so shifts stand in for shuffles.")
    return null


def _rolls(estimator: Estimator, null: str) -> bool:
    """Return whether reordering epochs would cut into a filter that follows it."""
    if estimator.is_fourier or (isinstance(estimator, Modulation) and null != "ica"):
        return False
    lengths = estimator.signals.lengths()
    return len(lengths) == 1 or len(lengths) < len(estimator.signals.data)


def count_distinct(null: str, estimator: Estimator) -> tuple[int, bool]:
    """Return how many different values a test can take, the observed one included.

    Also return whether surrogates are drawn without replacement.
    """
    n_epochs, n_times = len(estimator.signals.data), len(estimator.signals.times)
    if isinstance(estimator, Spectral) and null == "reverse":
        return 2 ** min(60, count_units(reversal_units(estimator)) - 1), False
    if isinstance(estimator, Spectral) and null == "shift":
        return 1 + count_shifts(estimator), True
    if null == "flip":
        return 2 ** min(60, n_epochs - 1), False
    if null == "shift" and isinstance(estimator, Bispectral):
        return n_epochs, True
    if null == "shift" or _rolls(estimator, null):
        return n_epochs * n_times, False
    if estimator.method.family == "envelope":
        return n_epochs, False
    return factorial(min(20, n_epochs)), False


def null_blocks(null: str, estimator: Estimator, draws: Draws) -> list[BlockMaker]:
    """Return the tests with their surrogates, for any null but "ica"."""
    if isinstance(estimator, Modulation):
        return _moved_amplitudes(estimator, null)
    if isinstance(estimator, Spectral) and null == "reverse":
        return reversed_blocks(estimator)
    if isinstance(estimator, Spectral) and null == "shift":
        return shifted_envelope_blocks(estimator, draws)
    if isinstance(estimator, Bispectral) and null in ("flip", "shift"):
        return _flipped(estimator) if null == "flip" else _shifted(estimator, draws)
    return shuffled_blocks(estimator, estimator.signals)


def _flipped(estimator: Bispectral) -> list[BlockMaker]:
    (coeffs,) = estimator.coeffs

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        for (signs,) in draws.signs(coeffs.shape[3]):
            yield estimator.evaluate([coeffs * signs[:, None]])

    return one_by_one(estimator.evaluate([coeffs]), surrogates)


def _shifted(estimator: Bispectral, main: Draws) -> list[BlockMaker]:
    """Shift the amplitudes' regions against the phases' by whole epochs."""
    (coeffs,) = estimator.coeffs
    n_epochs = coeffs.shape[3]

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        order = draws.rng().permutation(np.arange(int(draws == main), n_epochs))
        for shift in order[: draws.count]:
            yield estimator.evaluate([coeffs], np.roll(coeffs, shift, axis=3))

    return one_by_one(estimator.evaluate([coeffs]), surrogates)


def _moved_amplitudes(estimator: Modulation, null: str) -> list[BlockMaker]:
    """Shuffle or shift the filtered amplitudes against the phases."""
    n_epochs, n_times = len(estimator.signals.data), len(estimator.signals.times)
    values, samples = estimator.reorderer(), np.arange(n_epochs * n_times)

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        rng = draws.rng()
        for _ in range(draws.count):
            if null == "shift":
                yield values(np.roll(samples, rng.integers(len(samples))))
            else:
                yield values(rng.permutation(samples.reshape(n_epochs, -1)).ravel())

    return one_by_one(values(samples), surrogates)


def _mover(
    estimator: Estimator, null: str
) -> Callable[[np.ndarray, np.random.Generator], np.ndarray]:
    """Return what rearranges one region's data, shape (n_epochs, k, n_times)."""

    def roll(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        joined = data.swapaxes(0, 1).reshape(data.shape[1], -1)
        rolled = np.roll(joined, rng.integers(joined.shape[1]), axis=1)
        return rolled.reshape(data.shape[1], len(data), -1).swapaxes(0, 1)

    if _rolls(estimator, null):
        return roll
    if estimator.method.family == "envelope":
        return lambda data, rng: np.roll(data, rng.integers(len(data)), axis=0)
    return lambda data, rng: rng.permutation(data)


def shuffled_blocks(
    estimator: Estimator, sources: Signals, mixing: np.ndarray | None = None
) -> list[BlockMaker]:
    """Rearrange the epochs of each source on its own, and mix the sources if asked."""
    n_regions, n_components = estimator.signals.data.shape[1:3]
    if not (isinstance(estimator, Transformed) and estimator.is_fourier):
        move = _mover(estimator, "shuffle" if mixing is None else "ica")

        def refiltered(draws: Draws) -> Iterator[np.ndarray]:
            rng = draws.rng()
            for _ in range(draws.count):
                moved = [move(each, rng) for each in sources.data.swapaxes(0, 1)]
                data = np.stack(moved, axis=1)
                if mixing is not None:
                    data = (mixing @ data[:, :, 0]).reshape(
                        estimator.signals.data.shape
                    )
                yield estimator.measure(replace(estimator.signals, data=data))

        return one_by_one(estimator.measure(estimator.signals), refiltered)
    (coeffs,) = estimator.coeffs if mixing is None else estimator.transform(sources)
    n_freqs, n_sources, _, n_epochs, _ = coeffs.shape

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        rng, moved = draws.rng(), np.empty_like(coeffs)
        for _ in range(draws.count):
            for k in range(n_sources):
                moved[:, k] = coeffs[:, k].take(rng.permutation(n_epochs), axis=2)
            mixed = moved
            if mixing is not None:
                parts = mixing @ moved.reshape(n_freqs, n_sources, -1).view(float)
                shape = (n_freqs, n_regions, n_components, n_epochs, -1)
                mixed = parts.view(complex).reshape(shape)
            yield estimator.evaluate([mixed])

    return one_by_one(estimator.evaluate(estimator.coeffs), surrogates)
