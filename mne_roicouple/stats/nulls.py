"""Choose a null for a measure, and make its surrogates."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import factorial
from typing import Literal

import numpy as np

from .._utils.checks import check_option
from .._utils.messages import listing, say
from ..results.methods import Method, Null
from ..source.signals import Signals
from .envelopes import count_shifts, shifted_envelope_blocks
from .estimators import Bispectral, Estimator, Modulation, Spectral, Transformed
from .grid import BispectralGrid, grid_blocks
from .resampling import BlockMaker, Draws, one_by_one
from .reversal import count_units, reversal_units, reversed_blocks

NULLS: dict[Null, str] = {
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
# With more epochs than these, the arrangements outnumber any count of surrogates.
_MOST_SIGNS = 60
_MOST_SHUFFLED = 20

# Rearranges the data of one region, shape (n_epochs, n_components, n_times)
_Rearrange = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def check_null(null: str, method: Method) -> None:
    """Refuse a null that is invalid for a measure."""
    check_option("null", null, ("auto", *NULLS))
    if null not in ("auto", *method.nulls):
        reason = _WHY_NOT.get(null, "list_methods() does not name it")
        raise ValueError(
            f"null={null!r} is not valid for {method.name}: {reason}. Choose "
            f"from {listing(map(repr, method.nulls))}."
        )


def choose_null(null: Null | Literal["auto"], estimator: Estimator) -> Null:
    """Return the null to use, and say which was chosen."""
    method = estimator.method
    if null == "auto":
        null = method.nulls[0]
        n_epochs = len(estimator.signals.data)
        if isinstance(estimator, Modulation) and n_epochs < _FEWEST_TO_SHUFFLE:
            null = "shift"
        say(f"Testing {method.name} against {NULLS[null]} (null={null!r}).")
    if null == "ica":
        say("ICA surrogates are only as good as the separation of the sources.")
    elif not method.robust:
        say(f"Volume conduction alone can make {method.name} significant.")
    if null in ("shuffle", "ica") and _filters_across_epochs(estimator, null):
        say("The filters run along unbroken data, so shifts stand in for shuffles.")
    return null


def _filters_across_epochs(estimator: Estimator, null: Null) -> bool:
    """Return whether a filter would run across the joins of reordered epochs."""
    if estimator.is_fourier:
        return False
    if isinstance(estimator, Modulation) and null != "ica":
        return False  # its signals are filtered first, and reordered afterwards
    n_stretches = len(estimator.signals.lengths())
    return n_stretches == 1 or n_stretches < len(estimator.signals.data)


def _as_drawn(null: Null, estimator: Estimator) -> Null:
    """Return the null whose way of drawing serves.

    A measure of all regions at once has no shift of one pair. Each region's signal then
    gets a shift of its own, which is what stands in for a shuffle of envelopes.
    """
    return "shuffle" if null == "shift" and estimator.method.joint else null


def count_arrangements(null: Null, estimator: Estimator) -> int:
    """Return how many different values a test can take, the observed one included."""
    null = _as_drawn(null, estimator)
    n_epochs, *_, n_times = estimator.signals.data.shape
    # Changing all signs at once changes no value, which halves their count.
    if isinstance(estimator, Spectral) and null == "reverse":
        return 2 ** min(_MOST_SIGNS, count_units(reversal_units(estimator)) - 1)
    if null == "flip":
        return 2 ** min(_MOST_SIGNS, n_epochs - 1)
    if isinstance(estimator, Spectral) and null == "shift":
        return 1 + count_shifts(estimator)
    if isinstance(estimator, Bispectral) and null == "shift":
        return n_epochs
    if null == "shift" or _filters_across_epochs(estimator, null):
        return n_epochs * n_times
    if estimator.method.family == "envelope":
        return n_epochs
    return factorial(min(_MOST_SHUFFLED, n_epochs))


def is_exhaustive(null: Null, estimator: Estimator) -> bool:
    """Return whether surrogates are drawn without replacement, and can run out."""
    null = _as_drawn(null, estimator)
    return null == "shift" and not isinstance(estimator, Modulation)


def null_blocks(null: Null, estimator: Estimator, draws: Draws) -> list[BlockMaker]:
    """Return the tests with their surrogates, for any null but "ica"."""
    null = _as_drawn(null, estimator)
    if isinstance(estimator, BispectralGrid):
        return grid_blocks(estimator, null)
    if isinstance(estimator, Modulation):
        return _moved_amplitudes(estimator, null)
    if isinstance(estimator, Spectral) and null == "reverse":
        return reversed_blocks(estimator)
    if isinstance(estimator, Spectral) and null == "shift":
        return shifted_envelope_blocks(estimator, draws)
    if isinstance(estimator, Bispectral) and null == "flip":
        return _flipped(estimator)
    if isinstance(estimator, Bispectral) and null == "shift":
        return _shifted(estimator, draws)
    return shuffled_blocks(estimator, estimator.signals)


def _flipped(estimator: Bispectral) -> list[BlockMaker]:
    """Change the polarity of all regions in random epochs."""
    (coeffs,) = estimator.coeffs

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        for (signs,) in draws.signs(coeffs.shape[3]):
            yield estimator.evaluate([coeffs * signs[:, None]])

    return one_by_one(estimator.evaluate([coeffs]), surrogates)


def _shifted(estimator: Bispectral, test_draws: Draws) -> list[BlockMaker]:
    """Shift the amplitudes' regions against the phases' by whole epochs."""
    (coeffs,) = estimator.coeffs
    n_epochs = coeffs.shape[3]

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        # With so few shifts, the pilot repeats the test's own. It must then take in the
        # observation too, as the shift 0, so that all are standardized alike.
        is_pilot = draws != test_draws
        shifts = np.arange(0 if is_pilot else 1, n_epochs)
        for shift in draws.rng().permutation(shifts)[: draws.count]:
            yield estimator.evaluate([coeffs], np.roll(coeffs, shift, axis=3))

    return one_by_one(estimator.evaluate([coeffs]), surrogates)


def _moved_amplitudes(estimator: Modulation, null: Null) -> list[BlockMaker]:
    """Shuffle or shift the filtered amplitudes against the phases."""
    n_epochs, *_, n_times = estimator.signals.data.shape
    samples = np.arange(n_epochs * n_times)
    values = estimator.reorderer()

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        rng = draws.rng()
        for _ in range(draws.count):
            if null == "shift":
                yield values(np.roll(samples, rng.integers(len(samples))))
            else:
                yield values(rng.permutation(samples.reshape(n_epochs, -1)).ravel())

    return one_by_one(values(samples), surrogates)


def shuffled_blocks(
    estimator: Estimator, sources: Signals, mixing: np.ndarray | None = None
) -> list[BlockMaker]:
    """Rearrange the epochs of each source on its own, and mix the sources if asked.

    The sources are the estimator's own regions, or with a ``mixing`` of the shape
    (n_regions * n_components, n_sources) independent components.
    """
    if isinstance(estimator, Transformed) and estimator.is_fourier:
        return _shuffled_coefficients(estimator, sources, mixing)
    return _rearranged_signals(estimator, sources, mixing)


def _shuffled_coefficients(
    estimator: Transformed, sources: Signals, mixing: np.ndarray | None
) -> list[BlockMaker]:
    """Shuffle after the transform, which treats each epoch on its own."""
    (coeffs,) = estimator.coeffs if mixing is None else estimator.transform(sources)
    n_freqs, n_sources, _, n_epochs, _ = coeffs.shape
    shape = estimator.coeffs[0].shape

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        rng = draws.rng()
        shuffled = np.empty_like(coeffs)
        for _ in range(draws.count):
            for k in range(n_sources):
                shuffled[:, k] = coeffs[:, k].take(rng.permutation(n_epochs), axis=2)
            if mixing is None:
                yield estimator.evaluate([shuffled])
            else:  # the mixing is real, so it acts on both parts alike
                parts = mixing @ shuffled.reshape(n_freqs, n_sources, -1).view(float)
                yield estimator.evaluate([parts.view(complex).reshape(shape)])

    return one_by_one(estimator.evaluate(estimator.coeffs), surrogates)


def _rearranged_signals(
    estimator: Estimator, sources: Signals, mixing: np.ndarray | None
) -> list[BlockMaker]:
    """Rearrange in time, and filter each surrogate anew."""
    signals = estimator.signals
    rearrange: _Rearrange = _shuffle_epochs
    if _filters_across_epochs(estimator, "shuffle" if mixing is None else "ica"):
        rearrange = _shift_samples
    elif estimator.method.family == "envelope":  # whose slow course must stay
        rearrange = _shift_epochs

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        rng = draws.rng()
        for _ in range(draws.count):
            moved = [rearrange(source, rng) for source in sources.data.swapaxes(0, 1)]
            data = np.stack(moved, axis=1)
            if mixing is not None:
                data = (mixing @ data[:, :, 0]).reshape(signals.data.shape)
            yield estimator.measure(replace(signals, lazy_data=data))

    if isinstance(estimator, Transformed):
        return one_by_one(estimator.evaluate(estimator.coeffs), surrogates)
    return one_by_one(estimator.measure(signals), surrogates)


def _shuffle_epochs(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(data)


def _shift_epochs(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.roll(data, rng.integers(len(data)), axis=0)


def _shift_samples(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    n_epochs, n_components, n_times = data.shape
    joined = data.swapaxes(0, 1).reshape(n_components, -1)
    shifted = np.roll(joined, rng.integers(joined.shape[1]), axis=1)
    return shifted.reshape(n_components, n_epochs, n_times).swapaxes(0, 1)
