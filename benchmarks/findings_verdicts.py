"""Judge the papers' findings, given each person's `findings_analyses`.

A finding is *found* where its test at 5% agrees with the paper, *contradicted* where it
is significant the other way, and otherwise *not found*. That something is absent counts
as found only where it is also significantly weaker than what the paper sets against it.
These rules were fixed before any result was seen.
"""

from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.stats
from findings_analyses import MOTOR, NULLS, PASSBAND, RHYTHMS

import mne_roicouple as mrc
from mne_roicouple._utils.arrays import nanmean
from mne_roicouple.results.containers import read_settings

LEVEL = 0.05
SEEDS = {"somatosensory": "postcentral", "auditory": "transversetemporal"}
SAME_DISTANCE = 0.01  # m
LOWEST_CARRIER = 3  # times the slow frequency
# The mean cosine between independent phases that are confined to half of the circle
ALIGNED_BY_CHANCE = 4 / np.pi**2


class Row(NamedTuple):
    """One claim of a paper, and what the data say."""

    claim: str
    verdict: str
    effect: str


class Estimate(NamedTuple):
    """A value with its 95% interval, from some people."""

    value: float
    low: float
    high: float
    n: int

    def text(self, name):
        """Return the numbers under a name."""
        if np.isnan(self).any():
            return f"too few people for {name}"
        return f"{name} = {self.value:.2f} ({self.low:.2f} to {self.high:.2f})"

    def above(self, null=0.0):
        """Judge the claim that the value lies above another."""
        if self.low > null:
            return "found"
        return "contradicted" if self.high < null else "not found"


UNKNOWN = Estimate(np.nan, np.nan, np.nan, 0)


def mean_of(values):
    """Return the mean of the people who have a value."""
    values = np.asarray(values)[~np.isnan(values)]
    if len(values) < 3:
        return UNKNOWN
    margin = scipy.stats.t.isf(LEVEL / 2, len(values) - 1) * scipy.stats.sem(values)
    mean = values.mean()
    return Estimate(mean, mean - margin, mean + margin, len(values))


def cohens_d(values):
    """Return the mean in standard deviations, with its noncentral t interval."""
    values = np.asarray(values)[~np.isnan(values)]
    n = len(values)
    if n < 3:
        return UNKNOWN
    t = values.mean() / scipy.stats.sem(values)

    def limit(share):
        def miss(centre):  # far in the tails, SciPy gives NaN for 0 and 1
            below = scipy.stats.nct.cdf(t, n - 1, centre)
            return np.nan_to_num(below, nan=float(centre < t)) - share

        reach = 5 + 2 * abs(t)
        return scipy.optimize.brentq(miss, t - reach, t + reach)

    limits = np.array([t, limit(1 - LEVEL / 2), limit(LEVEL / 2)]) / np.sqrt(n)
    return Estimate(*limits, n)


def jackknife(statistic, people):
    """Return the estimates of a function that gives several numbers for a group."""
    n = len(people)
    whole = statistic(people)
    others = [statistic(people[:k] + people[k + 1 :]) for k in range(n)]
    error = np.sqrt((n - 1) * np.var(others, axis=0))
    margins = scipy.stats.t.isf(LEVEL / 2, n - 1) * error
    return [Estimate(v, v - m, v + m, n) for v, m in zip(whole, margins)]


def _absent(itself, shortfall):
    """Judge that a value is not above 0, given how far it falls short of its rival."""
    if itself.above() == "found":
        return "contradicted"
    return "found" if shortfall.above() == "found" else "not found"


def hands(people):
    """Judge Pellegrini's Study 1."""

    def lateralization(person, measure):
        left, right = (person[measure, hand].pick(MOTOR) for hand in ("left", "right"))
        change = (left.data - right.data)[:, 0]
        return change[:2].mean() - change[2:].mean()

    power = cohens_d([lateralization(person, "power") for person in people])
    mim = cohens_d([lateralization(person, "net MIM") for person in people])
    # A hand lowers the alpha power of the opposite side. For MIM, the paper's text
    # names no direction, so either counts.
    either_way = "not found" if mim.above() == "not found" else "found"
    return [
        Row("Alpha power lateralizes", power.above(), power.text("d")),
        Row("Net MIM lateralizes", either_way, mim.text("d")),
    ]


def _cells(test, kind):
    """List a test's cells that the paper allows, for one kind of pair."""
    table = test.to_data_frame()
    table = table[table.f_amp >= LOWEST_CARRIER * table.f_phase]
    table = table[table.f_amp + table.f_phase <= PASSBAND[1]]
    same_side = table.seed.str[-2:] == table.target.str[-2:]
    kinds = np.select([table.seed == table.target, same_side], ["own", "same"], "other")
    return table[kinds == kind]


def _pooled_pac(tests, kind):
    """Return the number of pairs with a significant cell, that of all, and a text."""
    cells = _cells(mrc.stats.combine(tests, correction=None), kind)
    passes = scipy.stats.false_discovery_control(cells.pvalue) <= LEVEL
    pairs = cells.assign(passes=passes).groupby(["seed", "target"]).passes.any()
    half_step = 0.5 / (tests[0].settings["n_surrogates"] + 1)
    own = [_cells(test, kind).pvalue - half_step for test in tests]
    z = mean_of([scipy.stats.norm.isf(pvalues).mean() for pvalues in own])
    text = f"{pairs.sum()} of {len(pairs)} pairs, {passes.mean():.1%} of cells"
    return pairs.sum(), len(pairs), f"{text}; {z.text('z')}"


def pac(people):
    """Judge Pellegrini's Study 2 by its own test: Stouffer's pooling of each cell."""
    places = {
        "own": "within each region",
        "same": "within a hemisphere",
        "other": "between hemispheres",
    }
    rows = []
    for null in NULLS:
        plain = [person["bispectrum", null] for person in people]
        asb = [person["ASB", null] for person in people]
        counts = {}
        for kind, place in places.items():
            counts[kind], n_pairs, text = _pooled_pac(plain, kind)
            verdict = "found" if counts[kind] == n_pairs else "not found"
            rows.append(Row(f"Bispectrum {place} ({null})", verdict, text))
        count, _, text = _pooled_pac(asb, "same")
        verdict = "found" if counts["same"] else "not found"
        verdict = "contradicted" if count else verdict
        rows.append(Row(f"ASB vanishes within a hemisphere ({null})", verdict, text))
        count, _, text = _pooled_pac(asb, "other")
        verdict = "found" if count else "not found"
        rows.append(Row(f"ASB stays between hemispheres ({null})", verdict, text))
    return rows


def _homologue(con, region):
    """Return a left seed's z at its homologue, and the excess over equally far ones."""
    names = [name for name in con.names if name != f"{region}-lh"]
    seed = con.names.index(f"{region}-lh")
    z = scipy.stats.zscore(np.delete(con.get_data("dense")[seed, :, 0], seed))
    centres = read_settings(con)["anatomy"]["centres"]
    offsets = np.array([centres[name] for name in names]) - centres[f"{region}-lh"]
    distances = np.linalg.norm(offsets, axis=1)
    twin = names.index(f"{region}-rh")
    as_far = np.abs(distances - distances[twin]) <= SAME_DISTANCE
    as_far[twin] = False
    return z[twin], z[twin] - z[as_far].mean()


def _similarity(people):
    """Return the mean corrected similarity of the seeds that are reliable in all."""

    def of_seeds(group):
        patterns = ([person[key] for person in group] for key in ("corrected", "wPLI"))
        return mrc.group.pattern_similarity(*patterns).corrected[:, 0]

    reliable = ~np.isnan(of_seeds(people))
    if not reliable.any():
        return UNKNOWN, 0
    (mean,) = jackknife(lambda group: [nanmean(of_seeds(group)[reliable], 0)], people)
    return mean, reliable.sum()


def envelopes(people):
    """Judge Siems and Siegel's findings."""
    rows = []
    # Axes: seed, person, and the two figures of `_homologue`
    aec, wpli = (
        np.array(
            [[_homologue(p[key], seed) for p in people] for seed in SEEDS.values()]
        )
        for key in ("AEC", "wPLI")
    )
    claims = {
        f"is above average at the homologue of the {seed} seed": np.s_[k, :, :1]
        for k, seed in enumerate(SEEDS)
    }
    claims["is higher at both homologues than equally far away"] = np.s_[:, :, 1:]
    for claim, part in claims.items():
        of_aec, of_wpli = (
            x[part].reshape(-1, len(people)).mean(0) for x in (aec, wpli)
        )
        peak = mean_of(of_aec)
        rows.append(Row(f"AEC {claim}", peak.above(), peak.text("z")))
        rival = mean_of(of_wpli)
        verdict = _absent(rival, mean_of(of_aec - of_wpli))
        rows.append(Row("... and wPLI is not", verdict, rival.text("z")))
    similarity, n_seeds = _similarity(people)
    effect = similarity.text("r")
    if n_seeds and np.isnan(similarity.low):  # no seed is reliable without some person
        effect = f"r = {similarity.value:.2f} (no interval)"
    text = f"{effect}, {n_seeds} reliable seeds"
    differs = "found" if similarity.high < 1 else "not found"
    return [
        *rows,
        Row("The two patterns are similar (paper: r = 0.8)", similarity.above(), text),
        Row("They are not the same", differs, text),
    ]


def _highest(people, column, claim, unit):
    """Judge that the sensorimotor rhythm leads all others, by its narrowest lead."""
    tables = [person["shapes"].to_data_frame().set_index("region") for person in people]
    means = {
        name: np.array([table.loc[regions, column].mean() for table in tables])
        for name, regions in RHYTHMS.items()
    }
    motor = means.pop("sensorimotor")
    leads = {name: mean_of(motor - other) for name, other in means.items()}
    name = min(leads, key=lambda name: np.nan_to_num(leads[name].value, nan=-np.inf))
    verdicts = {lead.above() for lead in leads.values()}
    verdict = "found" if verdicts == {"found"} else "not found"
    verdict = "contradicted" if "contradicted" in verdicts else verdict
    text = leads[name].text(f"lead over {name}{unit}")
    return Row(claim, verdict, f"{text}, {leads[name].n} people")


def _repeats(people):
    """Return the mean correlation between the halves of f1 and the second harmonic."""
    halves = zip(*(person["halves"] for person in people))
    table = mrc.waveform.stability(*halves, n_permutations=1, random_state=0)
    means = table.query("harmonic <= 2").groupby("parameter").r.mean()
    return means[["f1", "amplitude", "phase"]].to_numpy()


def harmonics(people):
    """Judge Giehl's findings."""
    verdicts = np.array([person["verdicts"].verdict for person in people])
    harmonic = verdicts == "harmonic"
    other = verdicts == "non-harmonic"
    excess = mean_of(harmonic.mean(axis=1) - other.mean(axis=1))
    counts = f"{harmonic.sum()} against {other.sum()} of {verdicts.size} regions"
    fits = mrc.waveform.peak_regression([p["peaks"] for p in people], random_state=0)
    fits = fits.dropna()
    n_fitting = (fits.pvalue_corrected <= LEVEL).sum()
    # So few people have each peak that resampling them gives no valid interval.
    low, median, high = fits.r2.quantile([0.25, 0.5, 0.75])
    r2 = f"median R² = {median:.2f}, quartiles {low:.2f} and {high:.2f}"
    rows = [
        Row(
            "Alpha PAC is harmonic",
            excess.above(),
            f"{counts}; {excess.text('excess')}",
        ),
        Row(
            "Its peaks follow each person's frequency",
            "found" if n_fitting else "not found",
            f"{n_fitting} of {len(fits)} fits; {r2}",
        ),
        _highest(people, "f1", "The sensorimotor rhythm is the fastest", " in Hz"),
        _highest(people, "amplitude_2", "It has the strongest second harmonic", ""),
    ]
    claims = {
        "The frequency repeats (paper: r = 0.54)": 0,
        "The second harmonic's amplitude repeats (0.60)": 0,
        "Its phase repeats (0.78; chance 0.41)": ALIGNED_BY_CHANCE,
    }
    for (claim, chance), r in zip(claims.items(), jackknife(_repeats, people)):
        rows.append(Row(claim, r.above(chance), r.text("r")))
    return rows
