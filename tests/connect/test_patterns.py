import mne
import numpy as np
from recipes import dense, driven_pair, mixed_noise

import mne_roicouple as mrc


def test_patterns_recover_how_the_coupled_signals_project():
    rng = np.random.default_rng(0)
    signals = driven_pair(0, 200, noise=0).data[:, :2]
    truth = np.array([[0.2, 1.0, -0.5], [1.0, 0.0, 0.7]])
    noise = rng.standard_normal((2, 3, 3)) @ rng.standard_normal((200, 2, 3, 200))
    activity = mrc.ROIActivity(signals * truth[..., None] + noise / 2, 100)
    patterns = mrc.mic_patterns(activity, 0, 1, fmin=9, fmax=11)
    found = patterns.components.mean(axis=-1)
    np.testing.assert_allclose(found / found.max(1, keepdims=True), truth, atol=0.05)
    mic = activity.roi_connect("mic", fmin=9, fmax=11)
    np.testing.assert_allclose(patterns.mic, dense(mic)[0, 1])


def test_patterns_point_to_the_coupled_sources():
    rng, names = np.random.default_rng(0), [f"E{k}" for k in range(30)]
    gain, sources = rng.standard_normal((30, 6)), rng.standard_normal((100, 6, 200))
    sources[:, [1, 5]] += driven_pair(0, 100, noise=0).data[:, :2, 0]
    data = gain @ sources + rng.standard_normal((100, 30, 200))
    epochs = mne.EpochsArray(data * 1e-6, mne.create_info(names, 100, "eeg"))
    table = mrc.mic_patterns(
        epochs,
        "a",
        "b",
        fmin=8,
        fmax=12,
        forward=mrc.Leadfield(gain, names),
        atlas=list("aaabbb"),
    ).sources
    assert list(table.source[table.weight > 0.3]) == [1, 5]


def test_patterns_have_a_table_and_a_picture_and_are_saved(tmp_path):
    patterns = mrc.mic_patterns(mixed_noise(0), 2, 0, fmin=9, fmax=11)
    table = patterns.to_data_frame().set_index(["region", "component", "freq"])
    assert table.loc[("0", 2, 10.0), "pattern"] == patterns.components[1, 1, 1]
    top = patterns.plot(show=False).axes[0]
    np.testing.assert_array_equal(top.lines[0].get_ydata(), patterns.mic)
    patterns.save(tmp_path / "patterns.h5")
    back = mrc.read_result(tmp_path / "patterns.h5")
    assert back.to_data_frame().equals(patterns.to_data_frame())
    assert back.settings["bands"] == [[9, 11]]
