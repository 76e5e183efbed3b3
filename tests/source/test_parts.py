import mne_connectivity
import numpy as np
from recipes import dense, driven_pair, mixed_noise

import mne_roicouple as mrc


def test_sliding_window_follows_a_coupling_in_time():
    data = driven_pair(0).data
    data[..., :100] = np.random.default_rng(1).standard_normal((60, 3, 1, 100))
    activity = mrc.ROIActivity(data, 100, tmin=-1)
    con = activity.roi_connect(fmin=8, fmax=12, faverage=True, window=0.5, step=0.25)
    assert type(con) is mne_connectivity.SpectroTemporalConnectivity
    np.testing.assert_allclose(con.times, -0.755 + 0.25 * np.arange(7))
    course = dense(con)[0, 1, 0]
    assert course[4:].min() > 5 * course[:3].max()
    last = activity.roi_connect(fmin=8, fmax=12, faverage=True, tmin=0.5)
    np.testing.assert_allclose(dense(con)[..., -1], dense(last))
    assert set(mrc.to_data_frame(con).time) == set(con.times)


def test_snippets_have_equal_length():
    activity = mixed_noise(0, n_epochs=70)
    each = [dense(activity[k : k + 30].roi_connect("trgc")) for k in (0, 30)]
    apart = activity.roi_connect("trgc", snippet=30, average_snippets=False)
    assert type(apart) is mne_connectivity.EpochSpectralConnectivity
    np.testing.assert_allclose(dense(apart), each, atol=1e-12)
    mean = activity.roi_connect("trgc", snippet=30)
    np.testing.assert_allclose(dense(mean), np.mean(each, axis=0), atol=1e-12)
    assert mrc.read_settings(mean)["n_epochs_per_estimate"] == 30
    assert set(mrc.to_data_frame(apart).snippet) == {0, 1}
