import mne
import mne_connectivity
import numpy as np

import mne_roicouple as mrc


def test_conditions_share_the_tuned_filter(cli, save, make_raw, small, tmp_path):
    epochs = mne.make_fixed_length_epochs(make_raw(), 2, preload=True, verbose="error")
    epochs.events[1::2, 2] = 2
    epochs.event_id = {"left": 1, "right": 2}
    path = save(epochs, "a-epo.fif")
    out = tmp_path / "out"
    options = ["--recipe", "tuned", "--condition", "left", "right", "--reg", "0.05"]
    assert cli("run", path, "--out", out, *options, *small.words).status == 0

    activity = epochs.roi_activity(recipe="tuned", regions=small.regions, reg=0.05)
    for name in epochs.event_id:
        (file,) = out.rglob(f"*{name}*mim.h5")
        stored = mne_connectivity.read_connectivity(file)
        expected = activity[name].roi_connect(bands=small.options["bands"])
        np.testing.assert_allclose(stored.get_data(), expected.get_data(), rtol=1e-6)
        (record,) = mrc.read_settings(stored)["filters"]
        assert record == {"ranges": [[8, 12]], "reg": 0.05, "n_components": 3}


def test_an_unknown_recipe_is_refused(cli):
    result = cli("run", "a.edf", "--recipe", "best")
    assert result.status and "tuned" in result.err
