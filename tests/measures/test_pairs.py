import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_roicouple.measures.pairs import cross_products


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.integers(1, 9), st.integers(1, 40))
def test_few_and_many_pairs_give_the_plain_sums_at_any_scale(seed, n_regions, n_pairs):
    rng = np.random.default_rng(seed)
    coeffs = rng.standard_normal((3, n_regions, 2, 7, 4)).view(complex)
    scales = 10.0 ** rng.integers(-15, 15, n_regions)
    pairs = rng.integers(n_regions, size=(2, n_pairs))
    seeds, targets = (coeffs[:, regions, 0] for regions in pairs)
    wanted = np.einsum("fpet,fpet->pf", seeds, targets.conj())
    found = cross_products(coeffs, pairs, lambda block: scales[:, None, None])
    assert_allclose(found / scales[pairs].prod(axis=0)[:, None], wanted, atol=1e-12)
