import numpy as np
import pytest
from recipes import dense, mixed_noise

import mne_roicouple as mrc


def test_means_within_and_between_networks():
    con = mixed_noise(0, n_rois=5).roi_connect("gc", freqs=[10, 12])
    means = mrc.network_means(con, {"a": ["0", "3"], "b": ["1", "2"], "c": ["4"]})
    full, found = dense(con), dense(means)
    assert means.names == ["a", "b", "c"] and means.freqs == con.freqs
    np.testing.assert_allclose(found[0, 1], full[np.ix_([0, 3], [1, 2])].mean((0, 1)))
    np.testing.assert_allclose(found[0, 0], (full[0, 3] + full[3, 0]) / 2)
    assert np.isnan(found[2, 2]).all()
    assert len(mrc.to_data_frame(means)) == 18


def test_chosen_pairs_are_refused():
    con = mixed_noise(0).roi_connect(indices=([0], [1]))
    with pytest.raises(ValueError, match="without indices="):
        mrc.network_means(con, {"a": ["0", "1"]})
