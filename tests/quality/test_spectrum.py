import mne
import numpy as np
import pytest
from recipes import mixed_noise

import mne_roicouple as mrc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_too_few_epochs():
    with pytest.raises(ValueError, match="needs more segments.*there are 1"):
        mixed_noise(0, n_epochs=1).roi_connect("coh")
    with pytest.raises(ValueError, match="on 3 component.*lower n_components"):
        mixed_noise(0, n_epochs=3, n_components=3).roi_connect("mim")
    with pytest.warns(RuntimeWarning, match="Only 29 epochs"):
        con = mixed_noise(0, n_epochs=29).roi_connect("mim")
    assert "Only 29" in mrc.read_settings(con)["notes"][-1]["text"]


@pytest.mark.parametrize("mains", [50, 60])
def test_line_noise_warns_only_within_the_band(mains):
    data = mixed_noise(0, n_times=400).data
    data += np.sin(2 * np.pi * mains * np.arange(400) / 200)
    activity = mrc.ROIActivity(data, 200)
    activity.roi_connect(["mim", "aec"], fmin=8, fmax=30)
    for method in ("mim", "aec"):
        with pytest.warns(RuntimeWarning, match=f"Line noise.* {mains} Hz.*notch"):
            activity.roi_connect(method, fmin=30, fmax=70)


def test_drift_warns_and_names_its_remedy():
    data = mixed_noise(0).data
    data += np.random.default_rng(0).normal(0, 20, (40, 3, 2, 1)) * np.linspace(
        0, 1, 64
    )
    activity = mrc.ROIActivity(data, 64)
    with pytest.warns(RuntimeWarning, match="drift.*detrend='linear'"):
        activity.roi_connect("trgc", fmin=8, fmax=13)
    activity.roi_connect("trgc", fmin=8, fmax=13, detrend="linear")


def test_real_eeg_warns_of_its_line_noise(eeglab_epochs):
    with pytest.warns(RuntimeWarning) as caught:
        eeglab_epochs.roi_connect("mim")
    assert any("peak at 60 Hz" in str(each.message) for each in caught)


@pytest.mark.parametrize("design", ["fir", "iir"])
def test_a_narrow_band_pass_warns_for_autoregressive_measures(design):
    noise = np.random.default_rng(0).standard_normal((3, 40 * 500))

    def filtered(low, high):
        data = mne.filter.filter_data(noise, 250, low, high, method=design)
        return mrc.ROIActivity(data.reshape(3, 40, 500).swapaxes(0, 1), 250)

    filtered(1, 40).roi_connect("trgc", fmin=8, fmax=13)
    filtered(8, 13).roi_connect("mim", fmin=8, fmax=13)
    with pytest.warns(RuntimeWarning, match="no power outside .* band-pass"):
        filtered(8, 13).roi_connect("trgc", fmin=8, fmax=13)
