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
from ..connect.estimate import band_means, coefficients, component_pairs, measure_pairs
from ..connect.pac_plan import INDICES, PacPlan, estimate_pac, pac_coefficients
from ..connect.plan import Plan
from ..measures import modulation
from ..measures.bispectrum import bispectral_pac
from ..measures.spectra import remove_trend
from ..measures.wavelets import time_steps
from ..results.edges import Edges
from ..results.methods import Method
from ..source.signals import Signals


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
    def singles(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tests' pairs of components; see `component_pairs`."""
        return component_pairs(self.pairs, self.signals.present())

    def _pooled(self, matrix: np.ndarray) -> np.ndarray:
        """Average a matrix over all components within each test's regions."""
        singles, starts, counts = self.singles
        return (np.add.reduceat(matrix[tuple(singles)], starts) / counts)[:, None]

    def sample_numbers(self) -> list[np.ndarray]:
        """Return where the samples of `Signals.stretches` lie among all epochs'."""
        n_epochs, n_times = len(self.signals.data), len(self.signals.times)
        numbers = np.arange(n_epochs * n_times).reshape(n_epochs, 1, 1, n_times)
        return [s[:, 0, 0] for s in replace(self.signals, data=numbers).stretches()]

    @abstractmethod
    def measure(self, signals: Signals) -> np.ndarray:
        """Return the values of other signals."""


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

    def measure(self, signals: Signals) -> np.ndarray:
        """Return the values of other signals."""
        return self.evaluate(self.transform(signals))


@dataclass(eq=False)
class Spectral(Transformed):
    """A method of `roi_connect`."""

    plan: Plan

    @property
    def is_fourier(self) -> bool:
        """Whether the plan has tapers in place of wavelets."""
        return self.plan.tapers is not None

    @cached_property
    def centres(self) -> list[np.ndarray]:
        """Each observation's time in samples, counted through all epochs."""
        if self.is_fourier:
            return super().centres
        sfreq, n_cycles = self.signals.sfreq, self.plan.options.n_cycles
        stacks = self.sample_numbers()
        return [
            np.concatenate(
                [
                    s[:, time_steps(s.shape[1], sfreq, f, n_cycles)].ravel()
                    for s in stacks
                ]
            )
            for f in self.plan.freqs
        ]

    @cached_property
    def _computed(self) -> np.ndarray:
        return self.edges.pairs(self.method)

    def transform(self, signals: Signals) -> list[np.ndarray]:
        """Return the coefficients."""
        if not self.is_fourier:
            rate = 4 * np.pi * self.plan.freqs / self.plan.options.n_cycles  # steps/s
            check_memory(
                32.0 * signals.data.size * np.minimum(rate / signals.sfreq, 1).sum(),
                f"The coefficients of {len(rate)} wavelets",
                "Test fewer frequencies or regions.",
            )
        return list(coefficients(self.plan, signals))

    def evaluate(self, coeffs: list[np.ndarray]) -> np.ndarray:
        """Return the values of coefficients."""
        parts = [measure_pairs(self.plan, each, self._computed) for each in coeffs]
        values = band_means(self.plan, np.concatenate(parts, axis=-1))
        return self.edges.arrange(values, self.method)[self.rows]


@dataclass(eq=False)
class Bispectral(Transformed):
    """The bispectrum, averaged over two bands."""

    plan: PacPlan

    @property
    def is_fourier(self) -> bool:
        """Always."""
        return True

    @cached_property
    def _bins(self) -> np.ndarray:
        slow = self.plan.slow
        sides = self.plan.carriers[:, None] + np.array([0, *slow, *-slow])
        return np.union1d(slow, sides)

    def transform(self, signals: Signals) -> list[np.ndarray]:
        """Return the coefficients of the bins in use."""
        coeffs = pac_coefficients(self.plan, signals, self._bins)
        return [coeffs.reshape(len(coeffs), *signals.data.shape[1:3], -1, 1)]

    def evaluate(
        self, coeffs: list[np.ndarray], targets: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the values of coefficients, where the targets may have their own."""
        both = coeffs[0] if targets is None else np.hstack([coeffs[0], targets])
        flat, plan = both.reshape(len(both), -1, both.shape[3]), self.plan
        seeds = np.arange(np.prod(coeffs[0].shape[1:3]))
        values = bispectral_pac(
            flat,
            plan.slow,
            plan.carriers,
            seeds,
            seeds + (flat.shape[1] - len(seeds)),
            antisymmetrize=plan.options.kind == "asb",
            normalize=plan.options.normalize,
            bins=self._bins,
        )
        return self._pooled(values.mean(axis=(0, 1)))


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
        plan, n_signals = self.plan, int(np.prod(self.signals.data.shape[1:3]))
        check_memory(
            16.0 * self.signals.data.size * len(plan.f_phase) * (len(plan.f_amp) + 2),
            "The filtered signals",
            "Test narrower bands or fewer regions, or use 'pac_asb'.",
        )
        stacks = [
            remove_trend(stack.reshape(len(stack), n_signals, -1), "linear")
            for stack in self.signals.stretches()
        ]
        analytic = modulation.band_filter(stacks, self.signals.sfreq)
        in_turn = np.argsort(np.concatenate([s.ravel() for s in self.sample_numbers()]))
        terms = []
        for f1 in plan.f_phase:
            phase = np.angle(analytic(*modulation.phase_band(f1))).take(in_turn, 1)
            index = INDICES[plan.options.kind](phase)
            lows = np.round([*(plan.f_amp - f1), *plan.f_amp], 9)
            for low, count in Counter(lows).items():
                size = np.abs(analytic(*modulation.amplitude_band(f1, low)))
                weight = count / len(lows) / len(plan.f_phase)
                terms.append((weight, index, size.take(in_turn, 1)))

        @np.errstate(invalid="ignore", divide="ignore")  # absent components give NaN
        def values(order: np.ndarray) -> np.ndarray:
            each = [
                weight * index(size.take(order, 1)) for weight, index, size in terms
            ]
            return self._pooled(np.sum(each, axis=0))

        return values
