from types import SimpleNamespace

import numpy as np
from localize_helpers import localize, record
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.localize.band import BandData
from mne_roicouple.localize.links import Link
from mne_roicouple.localize.maps import coupling_map, explained_share

FREQS = np.arange(8, 13.5, 0.5)
N_AXES = 6
REGIONS = SimpleNamespace(members=np.arange(N_AXES)[:, None])


def band_with(coherencies, n_epochs, seed=0):
    """Return unit signals, of which 2k and 2k + 1 have an imaginary coherency."""
    rng = np.random.default_rng(seed)
    shape = (len(FREQS), N_AXES, n_epochs)
    coeffs = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5
    for k, value in enumerate(coherencies):
        coeffs[:, 2 * k] *= np.sqrt(1 - value**2)
        coeffs[:, 2 * k] += 1j * value * coeffs[:, 2 * k + 1]
    return BandData(coeffs, FREQS, np.eye(N_AXES), None, 0.25, 2 * n_epochs)


def test_the_map_is_the_squared_imaginary_coherency():
    values = coupling_map(band_with([0.6, 0.3], 3000), np.eye(N_AXES)[:, None], REGIONS)
    assert_allclose(values, [0.36, 0.36, 0.09, 0.09, 0, 0], atol=0.015)


def test_the_map_has_no_bias_with_few_epochs():
    gain = np.eye(N_AXES)[:, None]
    maps = [coupling_map(band_with([], 10, seed), gain, REGIONS) for seed in range(100)]
    assert abs(np.mean(maps)) < 0.008  # a plain square gives 0.09


def test_the_explained_share_is_that_of_the_squares():
    band = band_with([0.6, 0.3], 3000)
    sources = np.eye(N_AXES)[:4]
    turned = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0] @ sources
    links = [Link((0, 1), 0.0), Link((2, 3), 0.0), Link((0, 2), 0.0)]
    shares = [explained_share(band, turned, sources, [link]) for link in links]
    assert_allclose(shares, [0.8, 0.2, 0], atol=0.02)
    assert explained_share(band, turned, sources, links[:2]) > 0.99


def group_test(networks):
    results = [localize(record(networks, seed, 30)) for seed in range(9)]
    maps = [found.to_map(standardize=True) for found in results]
    assert_allclose([np.std(each.data) for each in maps], 1)
    test = mrc.stats.compare(maps, alternative="greater", correction="max")
    return set(test.to_data_frame(significant=True)["region"])


def test_a_group_finds_the_regions_that_its_people_share():
    assert group_test([{1: 0, 5: 0.06}]) == {"right", "top"}


def test_a_group_finds_no_region_for_strong_rhythms_without_lag():
    assert not group_test([{1: 0, 5: 0}])
