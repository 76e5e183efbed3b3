"""Evaluate a measure many times on the rearranged signals of one recording.

Values have the shape (n_tests, n_columns). Coefficients have the shape (n_freqs,
n_regions, n_components, n_observations, n_tapers), in one array per transform.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._utils.checks import check_memory
from ..connect.estimate import (
    ComponentPairs,
    coefficients,
    join_frequencies,
    measure_pairs,
)
from ..connect.pac_plan import (
    PacPlan,
    bispectra,
    detrended_stretches,
    estimate_pac,
    pac_coefficients,
)
from ..connect.plan import Plan
from ..measures import modulation
from ..measures.wavelets import time_steps
from ..results.edges import Edges
from ..results.methods import Method
from ..source.signals import Signals

_COMPLEX_BYTES = 16.0


@dataclass(eq=False)
class Estimator(ABC):
    """A measure on the signals of one time window."""

    method: Method
    signals: Signals  # the components in use, cut into segments
    edges: Edges
    rows: np.ndarray  # the row of the result that stands for each test

    @property
    def is_fourier(self) -> bool:
        """Whether the observations are the epochs, each transformed on its own."""
        return False

    @cached_property
    def pairs(self) -> np.ndarray:
        """The seed and target of each test, counted within the signals."""
        return self.edges.rows()[:, self.rows]

    @cached_property
    def component_pairs(self) -> ComponentPairs:
        """The pairs of components of each test."""
        return ComponentPairs.of(self.pairs, self.signals.present())

    def _test_means(self, matrix: np.ndarray) -> np.ndarray:
        """Average a matrix of all components within each test's pair of regions."""
        components = self.component_pairs
        return components.mean(matrix[tuple(components.pairs)])[:, None]

    def sample_numbers(self) -> list[np.ndarray]:
        """Return where the samples of `Signals.stretches` lie among all epochs'."""
        n_epochs, *_, n_times = self.signals.data.shape
        numbers = np.arange(n_epochs * n_times).reshape(n_epochs, 1, 1, n_times)
        stacks = replace(self.signals, lazy_data=numbers).stretches()
        return [stack[:, 0, 0] for stack in stacks]

    @abstractmethod
    def measure(self, signals: Signals) -> np.ndarray:
        """Return the values of other signals."""

    def measure_epochs(self, mask: np.ndarray) -> np.ndarray:
        """Return the values of some of the activity's epochs."""
        return self.measure(self.signals.whole_epochs(mask))


@dataclass(eq=False)
class Transformed(Estimator):
    """A measure that follows from coefficients which are linear in the signals."""

    @abstractmethod
    def transform(self, signals: Signals) -> list[np.ndarray]:
        """Return the coefficients."""

    @abstractmethod
    def evaluate(self, coeffs: list[np.ndarray]) -> np.ndarray:
        """Return the values of coefficients."""

    @cached_property
    def coeffs(self) -> list[np.ndarray]:
        """The coefficients of the observed signals."""
        return self.transform(self.signals)

    @cached_property
    def centres(self) -> list[np.ndarray]:
        """Each observation's time in samples, counted through all epochs."""
        return [np.arange(len(self.signals.data)) * len(self.signals.times)]

    def coeffs_of(self, mask: np.ndarray | None) -> list[np.ndarray]:
        """Return the coefficients of some of the activity's epochs; None is all."""
        if mask is None:
            return self.coeffs
        segments = self.signals.segment_mask(mask)
        n_times = len(self.signals.times)
        return [
            coeffs.compress(segments[centres // n_times], axis=3)
            for coeffs, centres in zip(self.coeffs, self.centres)
        ]

    def measure(self, signals: Signals) -> np.ndarray:
        """Return the values of other signals."""
        return self.evaluate(self.transform(signals))

    def measure_epochs(self, mask: np.ndarray) -> np.ndarray:
        """Return the values of some of the activity's epochs."""
        return self.evaluate(self.coeffs_of(mask))


@dataclass(eq=False)
class Spectral(Transformed):
    """A method of `roi_connect`."""

    plan: Plan

    @property
    def is_fourier(self) -> bool:
        """Whether the plan has tapers in place of wavelets."""
        return self.plan.fourier is not None

    @cached_property
    def centres(self) -> list[np.ndarray]:
        """Each observation's time in samples, counted through all epochs."""
        if self.is_fourier:
            return super().centres
        stacks = self.sample_numbers()

        def steps(stack: np.ndarray, freq: float) -> np.ndarray:
            n_cycles = self.plan.options.n_cycles
            inside = time_steps(stack.shape[1], self.signals.sfreq, freq, n_cycles)
            return stack[:, inside].ravel()

        return [
            np.concatenate([steps(stack, freq) for stack in stacks])
            for freq in self.plan.freqs
        ]

    @cached_property
    def _unordered_pairs(self) -> np.ndarray:
        return self.edges.pairs(self.method)

    def transform(self, signals: Signals) -> list[np.ndarray]:
        """Return the coefficients."""
        if not self.is_fourier:
            # Time steps lie half a temporal standard deviation apart.
            steps_per_second = 4 * np.pi * self.plan.freqs / self.plan.options.n_cycles
            steps_per_sample = np.minimum(steps_per_second / signals.sfreq, 1).sum()
            check_memory(  # for the coefficients, and for one surrogate of them
                2 * _COMPLEX_BYTES * signals.data.size * steps_per_sample,
                f"The coefficients of {len(self.plan.freqs)} wavelets",
                "Test fewer frequencies or regions.",
            )
        return list(coefficients(self.plan, signals))

    def pair_values(self, coeffs: list[np.ndarray]) -> np.ndarray:
        """Return the values as `estimate` does, (n_directions, n_pairs, n_columns)."""
        pairs = self._unordered_pairs
        pieces = [measure_pairs(self.plan, each, pairs) for each in coeffs]
        return join_frequencies(self.plan, pieces)

    def evaluate(self, coeffs: list[np.ndarray]) -> np.ndarray:
        """Return the values of coefficients."""
        return self.edges.arrange(self.pair_values(coeffs), self.method)[self.rows]


@dataclass(eq=False)
class Bispectral(Transformed):
    """The bispectrum, averaged over two bands."""

    plan: PacPlan

    @property
    def is_fourier(self) -> bool:
        """True, since the bispectrum is a mean over the epochs' Fourier transforms."""
        return True

    def transform(self, signals: Signals) -> list[np.ndarray]:
        """Return the coefficients of the bins in use."""
        return [pac_coefficients(self.plan, signals)]

    def evaluate(
        self, coeffs: list[np.ndarray], of_targets: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the values of coefficients, where the targets may have their own."""
        (of_signals,) = coeffs
        n_signals = of_signals.shape[1] * of_signals.shape[2]
        seeds = np.arange(n_signals)
        if of_targets is None:
            values = bispectra(self.plan, of_signals, seeds, seeds)
        else:
            both = np.concatenate([of_signals, of_targets], axis=1)
            values = bispectra(self.plan, both, seeds, n_signals + seeds)
        return self._test_means(values.mean(axis=(0, 1)))


@dataclass(eq=False)
class Modulation(Estimator):
    """A modulation index, averaged over two bands."""

    plan: PacPlan

    def measure(self, signals: Signals) -> np.ndarray:
        """Return the values of other signals."""
        values = estimate_pac(self.plan, signals, self.pairs)
        return values.mean(axis=(1, 2))[:, None]

    def reorderer(self) -> Callable[[np.ndarray], np.ndarray]:
        """Filter once, and return the values as a function of the amplitudes' order.

        The order lists the samples, counted through all epochs.
        """
        terms = self._filtered_terms()

        @np.errstate(invalid="ignore", divide="ignore")  # absent components give NaN
        def values(order: np.ndarray) -> np.ndarray:
            weighted = [
                weight * index(amplitude.take(order, axis=1))
                for weight, index, amplitude in terms
            ]
            return self._test_means(np.sum(weighted, axis=0))

        return values

    def _filtered_terms(self) -> list[tuple[float, modulation.Index, np.ndarray]]:
        """Return each side band's weight, index of the phases, and amplitudes."""
        plan = self.plan
        n_filters = len(plan.f_phase) * (len(plan.f_amp) + 2)
        check_memory(
            _COMPLEX_BYTES * self.signals.data.size * n_filters,
            "The filtered signals",
            "Test narrower bands or fewer regions, or use 'pac_asb'.",
        )
        assert self.method.function is not None
        stretches = detrended_stretches(self.signals)
        analytic = modulation.band_filter(stretches, self.signals.sfreq)
        # Stretches come grouped by their length; this restores the order of time.
        numbers = np.concatenate([stack.ravel() for stack in self.sample_numbers()])
        by_time = np.argsort(numbers)
        terms = []
        for f_phase in plan.f_phase:
            phase = modulation.phase_of(analytic(*modulation.phase_band(f_phase)))
            index = self.method.function(phase.take(by_time, axis=1))
            # The upper side band of one carrier can be the lower one of another.
            lower_edges = np.round([*(plan.f_amp - f_phase), *plan.f_amp], 9)
            for low, count in Counter(lower_edges).items():
                amplitude = np.abs(analytic(*modulation.amplitude_band(f_phase, low)))
                weight = count / len(lower_edges) / len(plan.f_phase)
                terms.append((weight, index, amplitude.take(by_time, axis=1)))
        return terms
