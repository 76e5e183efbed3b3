import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_roicouple.measures.reversal_loops import LANES, reversed_mim, sign_codes


@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1), st.integers(1, 4), st.integers(1, 60))
def test_tables_give_the_signed_sums(seed, n_components, n_units):
    rng = np.random.default_rng(seed)
    parts = rng.standard_normal((70, 2, n_components, 5), np.float32)
    unit = rng.integers(n_units, size=70)
    pairs = rng.integers(5, size=(2, LANES), dtype=np.uint32)
    signs = rng.choice([-1, 1], (9, n_units))
    signs[0] = 1
    signs[1] = -1  # every bit of a code is set
    coeffs = parts[:, 0] + 1j * parts[:, 1].astype(float)
    seeds, targets = (coeffs[..., regions] for regions in pairs)
    sums = np.einsum("so,oap,obp->sabp", signs[:, unit], seeds, targets.conj()).imag

    def mim(signs):
        return reversed_mim(parts, unit, pairs, sign_codes(signs))

    assert_allclose(mim(signs), np.sum(sums**2, axis=(1, 2)), rtol=1e-4, atol=1e-4)
    # Ties must be exact: the observation with itself, and with its full reversal.
    assert_array_equal(mim(signs[:1]), mim(signs)[:1])
    assert_array_equal(mim(-signs), mim(signs))
