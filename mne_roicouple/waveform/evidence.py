"""Test one region's rhythm for harmonics and for other coupling."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import scipy.signal
import scipy.stats

from ..measures.cross_frequency import (
    accelerated,
    locking,
    shifted,
    standardized,
    zscore,
)
from .spectrum import above_leakage, decibels, flattened, rhythms, vertex
from .survey import LOWEST_BIN, MOST_HARMONICS, Survey

OFF_MULTIPLE = 0.25  # of the base: a frequency further from every multiple is none
_WEAKER = 0.8  # a first peak below this share of the second is clearly weaker
_STEADY = 0.25  # an amplitude that varies less has nothing to correlate; noise has 0.52
_OVERTONE_BICOHERENCE = 0.25  # the least that ties a rhythm to a slower one
_PEAK_HEIGHT = 3  # a peak of bicoherence stands out by this many times its chance level

Verdict = Literal["harmonic", "non-harmonic", "ambiguous", "none"]


class Score(NamedTuple):
    """The value of a coupling measure, and its one-sided p-value."""

    value: float = np.nan
    pvalue: float = np.nan


@dataclass(frozen=True)
class Evidence:
    """What was found in one region. Frequencies are in bins."""

    reason: str
    verdict: Verdict = "none"
    base: float = np.nan
    prominence: float = np.nan
    # Bicoherence at (f1, k f1) for k = 1, 2, ...; the first p-value is corrected for
    # the search of f1.
    peaks: list[Score] = field(default_factory=list)
    n_harmonics: int = 0  # with the fundamental
    has_shape: bool = False  # whether the harmonics found describe a waveform
    carrier: float = np.nan
    pvalue: float = np.nan
    aac: Score = Score()
    aac_upper: Score = Score()
    ppc: Score = Score()
    obstacle: tuple[int, str] | None = None
    is_overtone: bool = False  # the rhythm in the band is a harmonic of `base`


class _RegionSpectra:
    """The coefficients of one region, and the tests on them."""

    def __init__(self, survey: Survey, region: int) -> None:
        self.survey = survey
        self.index = region
        self.alpha = survey.search.alpha
        self.coeffs = survey.spectra(region)
        self.conjugates = self.coeffs.conj()
        self.magnitudes = np.abs(self.coeffs)
        power = np.mean(self.magnitudes**2, axis=1)
        self.levels = decibels(power)
        self.usable = above_leakage(power, survey.leakage) & (survey.lines[region] == 0)

    def can_see(self, *places: float) -> bool:
        """Return whether these bins exist, and hold neither leakage nor line noise."""
        bins = [round(place) for place in places]
        return all(k < len(self.usable) and self.usable[k] for k in bins)

    def locking_score(self, slow: np.ndarray, fast: np.ndarray) -> Score:
        """Test whether two complex series keep one angle to each other."""
        survey = self.survey
        rows = shifted(fast, survey.shifts) * survey.block_phases
        squares = np.abs(locking(slow[None], rows)[:, 0]) ** 2
        # Shifts take apart bursts that hit all frequencies at once, and then vary too
        # little. The value with random angles keeps the bursts together.
        sizes = np.abs(slow * fast)
        null = max(squares[1:].mean(), np.sum(sizes**2) / np.sum(sizes) ** 2)
        # The magnitudes follow Rayleigh's law, whose tail a z-score would understate.
        pvalue = scipy.stats.f.sf(squares[0] / null, 2, 2 * len(survey.shifts))
        return Score(float(np.sqrt(squares[0])), float(pvalue))

    def bicoherence(self, f1: float, f2: float) -> Score:
        """Test the bicoherence at two bins."""
        if not self.can_see(f1, f2, f1 + f2):
            return Score()
        first, second, third = self.coeffs[[round(f1), round(f2), round(f1 + f2)]]
        return self.locking_score(first * second, third)

    def ppc(self, base: float, order: int) -> Score:
        """Test the phase coupling of a bin with its multiple."""
        if not self.can_see(order * base):
            return Score()
        slow = accelerated(self.coeffs[round(base)], order)
        return self.locking_score(slow, self.coeffs[round(order * base)])

    def aac(self, f1: float, f2: float) -> Score:
        """Test the correlation of two bins' amplitudes."""
        if not self.can_see(f1, f2):
            return Score()
        slow, fast = standardized(self.magnitudes[[round(f1), round(f2)]])
        values = shifted(fast, self.survey.shifts) @ slow
        score = zscore(np.arctanh(np.clip(values, -1 + 1e-12, 1 - 1e-12)))
        return Score(values[0], float(scipy.stats.t.sf(score, len(values) - 2)))

    def scan(self, f1: int) -> tuple[np.ndarray, np.ndarray]:
        """Return bicoherence over f2, and its root mean square with random angles.

        The search needs this chance level for every f2 and no surrogates, which is why
        it does not use the maps of `measures.cross_frequency`.
        """
        count = len(self.coeffs) - f1
        products = self.coeffs[:count] * self.conjugates[f1:]
        sizes = self.magnitudes[:count] * self.magnitudes[f1:]
        seen = self.usable[:count] & self.usable[f1:] & self.usable[f1]
        seen[:f1] = False
        with np.errstate(invalid="ignore", divide="ignore"):
            norm = sizes @ self.magnitudes[f1]
            values = np.abs(products @ self.coeffs[f1]) / norm
            chance = np.sqrt(sizes**2 @ self.magnitudes[f1] ** 2) / norm
        return np.where(seen, values, 0.0), np.where(seen, chance, np.inf)

    def rhythms(self, low: int, high: int) -> list[tuple[float, float]]:
        """Return bin and prominence of the usable spectral peaks in a band."""
        found = rhythms(self.levels, low, high, self.coeffs.shape[1])
        return [peak for peak in found if self.can_see(peak[0])]

    def first_harmonic(self, low: int, high: int) -> float | None:
        """Return where the bispectrum at (f, f) has its highest significant peak."""
        bins = np.arange(low - 1, min(high + 2, (len(self.coeffs) + 1) // 2))
        products = self.coeffs[bins] ** 2 * self.coeffs[2 * bins].conj()
        levels = decibels(np.abs(products.sum(axis=1)))
        peaks = scipy.signal.find_peaks(levels)[0]
        for k in peaks[np.argsort(-levels[peaks])]:
            test = self.bicoherence(bins[k], bins[k])
            if test.pvalue * _n_first_tests(low, high) <= self.alpha:
                return bins[0] + vertex(levels, k)
        return None

    def strongest(self, bases: list[float]) -> tuple[float, int, float, int]:
        """Return the clearest peak's base, f2, corrected p-value and test count."""
        best = (0.0, bases[0], 0, 0)
        count = 0
        for base in bases:
            for f1 in range(round(base) - 2, round(base) + 3):
                values, chance = self.scan(f1)
                count += int(np.isfinite(chance).sum())
                ratios = values / chance
                best = max(best, (ratios.max(), base, f1, int(ratios.argmax())))
        _, base, f1, f2 = best
        factor = 2 * max(1, count)  # the other half of alpha is the first harmonic's
        return base, f2, self.bicoherence(f1, f2).pvalue * factor, factor

    def carrier(self, base: float, f2: float) -> float:
        """Return the stronger of the two frequencies that a peak at f2 couples."""
        flat = flattened(self.levels, round(base), len(self.levels) - 1)
        upper = min(round(f2 + base), len(flat) - 1)
        near = round(f2)
        if f2 < 1.5 * base or flat[upper] > flat[near]:
            near = upper
        # Bicoherence is flat across a strong carrier, and its power is not.
        reach = max(1, round(OFF_MULTIPLE * base))
        return near - reach + int(flat[near - reach : near + reach + 1].argmax())

    def aac_and_ppc(self, base: float, f2: float) -> tuple[Score, Score]:
        """Return AAC and PPC of the base with the multiples that a peak couples."""
        orders = range(max(2, round(f2 / base)), round(f2 / base) + 2)

        def better(tests: list[Score]) -> Score:
            """Return the most significant test, with Bonferroni's correction."""
            best = min(tests, key=lambda test: np.nan_to_num(test.pvalue, nan=2))
            return Score(best.value, np.minimum(best.pvalue * len(tests), 1.0))

        return (
            better([self.aac(base, k * base) for k in orders]),
            better([self.ppc(base, k) for k in orders]),
        )

    def foreign_peak(self, base: float, n_harmonics: int, factor: int) -> float | None:
        """Return the f2 of a peak that the harmonics do not explain."""
        values, chance = self.scan(round(base))
        peaks = scipy.signal.find_peaks(values, prominence=_PEAK_HEIGHT * chance)[0]
        for f2 in peaks[np.argsort(-values[peaks])]:
            if not self.bicoherence(round(base), f2).pvalue * factor <= self.alpha:
                continue
            if is_multiple(f2, base):
                foreign = round(f2 / base) > n_harmonics and not any(
                    test.pvalue <= self.alpha for test in self.aac_and_ppc(base, f2)
                )
            else:
                beside = np.round((f2 // base + np.arange(2)) * base).astype(int)
                foreign = (
                    beside[1] < len(values)
                    and np.isfinite(chance[beside]).all()
                    and values[f2] > values[beside].max() + _PEAK_HEIGHT * chance[f2]
                )
            if foreign:
                return float(f2)
        return None

    def is_broadband(self, base: float, first: Score) -> bool:
        """Return whether coupling also lies between the multiples, as for spikes."""
        tests = [self.bicoherence(base, (k + 0.5) * base) for k in range(4)]
        values = [test.value for test in tests if test.pvalue <= self.alpha]
        return len(values) >= 3 and not max(values) < _WEAKER * first.value


def is_multiple(freq: float, base: float) -> bool:
    """Return whether a frequency lies near a whole multiple of the base."""
    ratio = freq / base
    return round(ratio) >= 1 and abs(ratio - round(ratio)) <= OFF_MULTIPLE


def _n_first_tests(low: int, high: int) -> int:
    """Return the factor on the first harmonic's p-value; it has half of alpha."""
    return 2 * (high - low + 1)


def _harmonic_peaks(region: _RegionSpectra, base: float, factor: int) -> list[Score]:
    """Test (f1, k f1) in turn: the first three, then until one is not significant."""
    survey = region.survey
    peaks = list[Score]()
    obstacle = survey.obstacle(region.index, base)
    most = survey.search.n_harmonics or MOST_HARMONICS
    for k in range(1, obstacle[0] - 1 if obstacle else most):
        if k > 3 and not all(peak.pvalue <= region.alpha for peak in peaks):
            break
        value, pvalue = region.bicoherence(base, k * base)
        if k == 1:  # only this test took part in the search for the base
            pvalue = np.minimum(pvalue * factor, 1)
        peaks.append(Score(value, pvalue))
    return peaks


def _examine(region: _RegionSpectra, low: int, high: int) -> Evidence:
    """Gather the evidence on the rhythm in a band, and judge it."""
    survey = region.survey
    alpha = region.alpha
    if not (found := region.rhythms(low, high)):
        band = f"{low * survey.step:.3g} to {high * survey.step:.3g} Hz"
        return Evidence(f"no rhythm: the spectrum has no peak from {band}")
    base, f2, pvalue, factor = region.strongest([place for place, _ in found])
    first = region.first_harmonic(low, high)
    if first is not None:
        base = first
    elif not pvalue <= alpha:  # no coupling points to a rhythm, so take the largest
        base = found[0][0]
    nearest = min(found, key=lambda peak: abs(peak[0] - base))
    peaks = _harmonic_peaks(region, base, _n_first_tests(low, high))
    if first is not None and peaks:  # the test that found it, at the peak's own bin
        own = region.bicoherence(round(first), round(first)).pvalue
        peaks[0] = Score(peaks[0].value, own * _n_first_tests(low, high))
    n_peaks = int(np.cumprod([peak.pvalue <= alpha for peak in peaks]).sum())
    obstacle = survey.obstacle(region.index, base)
    if obstacle and not survey.search.n_harmonics and obstacle[0] > n_peaks + 2:
        obstacle = None  # the harmonics end well before it
    evidence = Evidence(
        "",
        base=base,
        prominence=nearest[1],
        peaks=peaks,
        n_harmonics=1 + n_peaks,
        pvalue=np.fmin(np.minimum(pvalue, 1), peaks[0].pvalue if peaks else np.nan),
        aac=region.aac(base, 2 * base),
        aac_upper=region.aac(2 * base, 3 * base),
        ppc=region.ppc(base, 2),
        obstacle=obstacle,
    )
    if not (n_peaks or pvalue <= alpha):
        return _without_bicoherence(region, evidence)
    return _judge(region, evidence, f2, factor)


def _without_bicoherence(region: _RegionSpectra, found: Evidence) -> Evidence:
    """Judge a rhythm without bicoherence, which odd harmonics alone do not produce."""
    aac = region.aac(found.base, 3 * found.base)
    ppc = region.ppc(found.base, 3)
    if aac.pvalue <= region.alpha and ppc.pvalue <= region.alpha:
        reason = "odd harmonics alone: amplitude and phase coupling at 3 f1"
        return replace(found, verdict="harmonic", reason=reason, aac=aac, ppc=ppc)
    if not found.peaks:
        return replace(found, reason="a rhythm whose harmonics cannot be seen")
    return replace(found, reason="a rhythm without coupling", has_shape=True)


def _judge(region: _RegionSpectra, found: Evidence, f2: int, factor: int) -> Evidence:
    """Apply the rules of Giehl et al. (2021) to a rhythm with significant coupling.

    A test that could not be made has a NaN p-value and counts as not significant.
    """
    alpha = region.alpha
    first, second, third = (*found.peaks, Score(), Score(), Score())[:3]
    has_harmonics = found.n_harmonics > 1
    fundamental_only = replace(found, n_harmonics=1)
    if region.is_broadband(found.base, first):
        reason = "coupling at all frequencies, as of sharp transients"
        return replace(fundamental_only, verdict="ambiguous", reason=reason)
    # A carrier at 2 f1 has side bands at f1 and 3 f1, so it too gives two peaks. Unlike
    # those of harmonics, the first is clearly the weaker.
    if (
        second.pvalue <= alpha
        and not third.pvalue <= alpha
        and first.value < _WEAKER * second.value
        and (has_harmonics or round(f2 / found.base) == 2)
    ):
        return _judge_carrier_at_twice(region, fundamental_only)
    if has_harmonics:
        return _judge_harmonics(region, found, factor)
    return _judge_higher_peak(region, found, f2)


def _judge_carrier_at_twice(region: _RegionSpectra, found: Evidence) -> Evidence:
    """Judge a rhythm whose bicoherence points to a carrier at twice its frequency."""
    found = replace(found, carrier=2 * found.base)
    if found.aac.pvalue <= region.alpha and found.aac.value >= found.aac_upper.value:
        reason = "bicoherence points to a carrier at 2 f1, amplitudes to harmonics"
        return replace(found, verdict="ambiguous", reason=reason)
    reason = "a carrier at 2 f1: coupling is stronger at 2 f1 than at f1"
    return replace(found, verdict="non-harmonic", reason=reason)


def _judge_higher_peak(region: _RegionSpectra, found: Evidence, f2: int) -> Evidence:
    """Judge a rhythm that has bicoherence at (f1, f2), but none at (f1, f1)."""
    modulated = replace(found, carrier=region.carrier(found.base, f2), has_shape=True)
    if not is_multiple(f2, found.base):
        reason = "coupling at no multiple of f1"
        return replace(modulated, verdict="non-harmonic", reason=reason)
    aac, ppc = region.aac_and_ppc(found.base, f2)
    where = "coupling at a higher multiple of f1"
    # Harmonics imply both. Amplitudes alone also rise together for other reasons.
    if not ppc.pvalue <= region.alpha:
        reason = f"{where}, without phase coupling"
        judged = replace(modulated, verdict="non-harmonic", reason=reason)
    elif aac.pvalue <= region.alpha:
        reason = f"{where}, with amplitude and phase coupling"
        judged = replace(found, verdict="harmonic", reason=reason)
    else:
        reason = f"{where}, with phase but no amplitude coupling"
        judged = replace(modulated, verdict="ambiguous", reason=reason)
    return replace(judged, aac=aac, ppc=ppc)


def _judge_harmonics(region: _RegionSpectra, found: Evidence, factor: int) -> Evidence:
    """Judge a rhythm with bicoherence at (f1, f1), and perhaps at further multiples."""
    found = replace(found, has_shape=True)
    other = region.foreign_peak(found.base, found.n_harmonics, factor)
    if other is not None:
        carrier = region.carrier(found.base, other)
        reason = (
            f"both harmonics and a carrier near {carrier * region.survey.step:.0f} Hz"
        )
        return replace(found, verdict="ambiguous", reason=reason, carrier=carrier)
    n_peaks = found.n_harmonics - 1
    if n_peaks >= 3:  # a carrier gives two at most
        reason = f"{n_peaks} bicoherence peaks in a row"
        return replace(found, verdict="harmonic", reason=reason)
    amplitude = region.magnitudes[round(found.base)]
    has_aac = found.aac.pvalue <= region.alpha
    is_steady = amplitude.std() < _STEADY * amplitude.mean()
    if not (has_aac or is_steady):
        reason = "bicoherence at 2 f1, no amplitude coupling"
        return replace(found, verdict="ambiguous", reason=reason)
    if not found.ppc.pvalue <= region.alpha:
        reason = "bicoherence at 2 f1, no phase coupling"
        return replace(found, verdict="ambiguous", reason=reason)
    support = "amplitude coupling" if has_aac else "a steady rhythm"
    reason = f"bicoherence and phase coupling at 2 f1, with {support}"
    return replace(found, verdict="harmonic", reason=reason)


def examine(survey: Survey, index: int) -> Evidence:
    """Return the evidence on one region."""
    if not any(stack[:, index].any() for stack in survey.windows.stretches):
        return Evidence("no rhythm: the signal is flat")
    region = _RegionSpectra(survey, index)
    found = _examine(region, survey.low, survey.high)
    # The rhythm in the band may itself be a harmonic of a slower one.
    for order in (4, 3, 2):
        centre = found.base / order
        if not centre >= LOWEST_BIN:  # also where there is no rhythm, and so NaN
            continue
        low = max(LOWEST_BIN, int(centre) - 1)
        high = int(centre) + 2
        if not region.rhythms(low, high):
            continue
        slower = _examine(region, low, high)
        own = found.peaks[0].value if found.peaks else np.nan
        if (
            slower.n_harmonics >= order
            and abs(order * slower.base - found.base) <= OFF_MULTIPLE * slower.base
            and slower.peaks[order - 2].value
            >= np.fmax(_OVERTONE_BICOHERENCE, _WEAKER * own)
        ):
            reason = (
                f"the rhythm at {found.base * survey.step:.1f} Hz is harmonic {order} "
                f"of one at {slower.base * survey.step:.1f} Hz"
            )
            return replace(slower, reason=reason, is_overtone=True)
    return found
