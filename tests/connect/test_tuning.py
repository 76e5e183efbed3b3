import mne
import numpy as np
import pytest
import small_head
from small_head import assert_close

import mne_roicouple as mrc
from mne_roicouple.measures.spectra import fourier_coeffs, slepian
from mne_roicouple.report.methods_text import methods_paragraph
from mne_roicouple.source.recipes import focused

PAIR = ("cuneus-lh", "precentral-rh")
REGIONS = [*PAIR, "superiortemporal-lh", "rostralmiddlefrontal-lh", "lingual-rh"]
BANDS = {"delta": (1, 4), "theta": (4, 7), "alpha": (8, 13)}
ALPHA = {"bands": {"alpha": (8, 13)}}
HEAD = {"regions": REGIONS, "recipe": "tuned"}


@pytest.fixture(scope="module")
def epochs():
    return mrc.simulation.simulate_phase_coupling(
        pairs=[PAIR], forward=small_head.forward(), n_epochs=32, random_state=0
    ).epochs


@pytest.fixture(scope="module")
def activity(epochs):
    return epochs.roi_activity(small_head.forward(), **HEAD)


def plain(activity, *ranges):
    """Return the signals behind a band's filter, as signals from elsewhere."""
    data = focused(activity, ranges).data
    return mrc.ROIActivity(data, activity.sfreq, activity.names)


def test_a_band_has_its_own_filter_and_tapers(epochs, activity):
    con = epochs.roi_connect(forward=small_head.forward(), **HEAD, **ALPHA)
    expected = plain(activity, (8, 13)).roi_connect(
        mode="multitaper", mt_bandwidth=4, detrend="linear", **ALPHA
    )
    assert_close(con.get_data(), expected.get_data(), 1e-10)
    again = activity.roi_connect(recipe="tuned", **ALPHA)
    np.testing.assert_array_equal(again.get_data(), con.get_data())
    assert mrc.simulation.percentile_rank(con, [PAIR]) == 1


@pytest.mark.parametrize("method", ["mim", "wpli", "trgc"])
def test_a_band_is_the_same_among_others(activity, method):
    together = activity.roi_connect(method, bands=BANDS)
    for k, (name, edges) in enumerate(BANDS.items()):
        alone = activity.roi_connect(method, bands={name: edges})
        assert_close(
            together.get_data("raveled")[:, k], alone.get_data("raveled")[:, 0], 1e-10
        )
    assert mrc.read_settings(together)["band_names"] == list(BANDS)


def test_each_choice_is_recorded(activity):
    mim, trgc = activity.roi_connect(["mim", "trgc"], bands=BANDS)
    settings = mrc.read_settings(mim)
    assert settings["n_tapers"] == [1, 4, 7]
    assert settings["mt_bandwidth"] == [None, 2.5, 4]
    ranges = [each["ranges"] for each in settings["filters"]]
    assert ranges == [[list(edges)] for edges in BANDS.values()]
    assert "filters" not in mrc.read_settings(trgc)


def test_bands_that_meet_give_each_frequency_once(activity):
    con = activity.roi_connect(fmin=[20, 8, 6], fmax=[22, 10, 8])
    np.testing.assert_allclose(
        con.freqs, [*np.arange(6, 10.1, 0.5), 20, 20.5, 21, 21.5, 22]
    )
    low = activity.roi_connect(fmin=6, fmax=10)
    assert_close(con.get_data("raveled")[:, :9], low.get_data("raveled"), 1e-10)


def test_the_whole_spectrum_keeps_one_filter(activity):
    settings = mrc.read_settings(activity.roi_connect())
    assert "filters" not in settings
    assert "One filter serves all frequencies" in small_head.said(settings["notes"])


@pytest.mark.parametrize(
    ("options", "n_tapers", "detrend"),
    [
        ({"mode": "fourier"}, 1, None),
        ({"mt_bandwidth": 2}, 3, "linear"),
        ({"detrend": None}, 7, None),
        ({"duration": 0.5}, 1, "linear"),
    ],
)
def test_spectral_options_that_are_given_win(activity, options, n_tapers, detrend):
    test = mrc.stats.surrogate_test(activity, n_surrogates=19, **options, **ALPHA)
    for con in (activity.roi_connect(**options, **ALPHA), test.statistic):
        settings = mrc.read_settings(con)
        assert (settings["n_tapers"], settings["detrend"]) == (n_tapers, detrend)


def test_pac_has_one_filter_for_both_rhythms(activity):
    expected = plain(activity, (6, 6), (24, 36)).pac_asb(6, 30)
    assert_close(activity.pac_asb(6, 30).get_data(), expected.get_data(), 1e-10)


def test_what_explains_a_measure_takes_its_filter(activity):
    patterns = mrc.mic_patterns(activity, *PAIR, fmin=8, fmax=13)
    mic = activity.roi_connect("mic", fmin=8, fmax=13).get_data("dense")
    assert_close(patterns.mic, mic[0, 1], 1e-8)
    bands = {"alpha": (8, 13), "beta": (15, 25)}
    spurious = mrc.spurious_aec(activity, bands=bands)
    aec = activity.roi_connect("aec", bands=bands)
    assert mrc.read_settings(spurious)["filters"] == mrc.read_settings(aec)["filters"]
    beta = mrc.spurious_aec(activity, bands={"beta": bands["beta"]})
    assert_close(
        spurious.get_data("raveled")[:, 1], beta.get_data("raveled")[:, 0], 1e-10
    )


@pytest.mark.parametrize("options", [{"aggregate": "after"}, {"inverse": "dics"}])
def test_estimates_from_the_sensors_take_the_recipe(epochs, options):
    con = epochs.roi_connect(forward=small_head.forward(), **HEAD, **ALPHA, **options)
    settings = mrc.read_settings(con)
    assert settings["n_tapers"] == 7
    assert ("filters" in settings) == ("aggregate" in options)
    assert mrc.simulation.percentile_rank(con, [PAIR]) == 1


def test_reversing_epochs_leaves_the_filter_as_it_is(epochs, activity):
    """So the surrogates are what the whole recipe would give, and the test is exact."""
    data = epochs.get_data()
    data[::3] = data[::3, :, ::-1]
    changed = mne.EpochsArray(data, epochs.info, verbose="error")
    other = changed.roi_activity(small_head.forward(), **HEAD)
    matrices = [focused(each, ((8, 13),)).filter.matrix for each in (activity, other)]
    assert_close(*matrices, 1e-8)


@pytest.mark.parametrize("windows", [{}, {"window": 1.0, "step": 1.0}])
def test_tests_of_several_bands_keep_each_band_in_its_place(activity, windows):
    def surrogates(**options):
        return mrc.stats.surrogate_test(activity, n_surrogates=99, **options)

    def conditions(**options):
        halves = (slice(0, None, 2), slice(1, None, 2))
        return mrc.stats.compare_conditions(
            activity, halves, n_permutations=39, **options
        )

    bands = {"alpha": (8, 13), "beta": (20, 25)}
    for run in (surrogates, conditions):
        both = run(bands=bands, random_state=0, **windows)
        for k, (name, edges) in enumerate(bands.items()):
            alone = run(bands={name: edges}, random_state=0, **windows)
            for column in ("statistic", "pvalue"):
                np.testing.assert_allclose(
                    getattr(both, column).get_data("raveled")[:, k],
                    getattr(alone, column).get_data("raveled")[:, 0],
                )
            # The maximum runs over both bands.
            corrected = both.pvalue_corrected.get_data("raveled")[:, k]
            assert not (
                corrected < alone.pvalue_corrected.get_data("raveled")[:, 0]
            ).any()


def test_conditions_share_the_filter_of_all_epochs(epochs, activity):
    halves = (slice(0, None, 2), slice(1, None, 2))
    test = mrc.stats.compare_conditions(
        epochs, halves, n_permutations=19, forward=small_head.forward(), **HEAD, **ALPHA
    )
    a, b = (activity[half].roi_connect(**ALPHA).get_data("dense") for half in halves)
    upper = np.triu_indices(len(REGIONS), 1)
    assert_close(test.statistic.get_data("dense")[upper], (a - b)[upper], 1e-9)


def test_the_methods_paragraph_names_each_choice(activity):
    con = activity.roi_connect(bands=BANDS)
    text, _ = methods_paragraph(activity, [con])
    reg = mrc.read_settings(con)["filters"][2]["reg"]
    for words in (
        'the recipe "tuned"',
        "array gain",
        f"8–13 Hz (regularization {reg:.2g})",
        "first 3 principal components",
        "a Hann window, 4 Slepian tapers of 2.5 Hz bandwidth and 7 Slepian tapers",
    ):
        assert words in text


@pytest.mark.parametrize("detrend", [None, "constant", "linear"])
def test_tapers_at_few_bins_equal_the_fft(detrend):
    data = 5 + np.random.default_rng(0).normal(size=(3, 2, 2, 50)).cumsum(axis=-1)
    tapers = slepian(50, 2)
    bins = np.array([0, 7, 3, 40])
    one_by_one = [fourier_coeffs(data, taper, bins, 80, detrend) for taper in tapers]
    together = fourier_coeffs(data, tapers, bins, 80, detrend)
    assert_close(together, np.concatenate(one_by_one, axis=-1), 1e-12)


def test_a_group_test_names_unequal_numbers_of_components(epochs):
    def results(rank):
        fitted = epochs.roi_activity(small_head.forward(), rank=rank, **HEAD)
        return [fitted[k::3].roi_connect(verbose="error", **ALPHA) for k in range(2)]

    with pytest.warns(RuntimeWarning, match="2 to 3 components.*n_components=2"):
        mrc.stats.compare(results(20), results(30), paired=False)
