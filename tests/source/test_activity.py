from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import small_head
from small_head import assert_close

import mne_roicouple as mrc
from mne_roicouple.source.filter import pack_filter


@pytest.fixture(scope="module")
def epochs():
    metadata = pd.DataFrame(
        {
            "rt": np.linspace(0.2, 0.6, 12),
            "word": ["=1+1", "Größe", None] * 4,
            "hand": pd.Categorical(["left", "right"] * 6),
            "when": pd.date_range("2020-01-01", periods=12, tz="UTC"),
        }
    )
    events = np.c_[200 * np.arange(12), np.zeros(12, int), [1, 2, 3, 1] * 3]
    event_id = {"tone/left": 1, "tone/right": 2, "flash/left": 3}
    whole = small_head.epochs(
        12, events=events, event_id=event_id, metadata=metadata, tmin=-0.2
    )
    return whole.drop([4])


@pytest.fixture(scope="module")
def activity(epochs):
    return epochs.roi_activity(small_head.forward(), merge="lobes")


@pytest.mark.parametrize(
    "item",
    [
        "left",
        "tone/right",
        ["flash", "right"],
        "rt < 0.4 and hand == 'left'",
        3,
        -1,
        slice(1, 9, 2),
        [5, 0],
        np.arange(11) % 3 == 0,
    ],
)
def test_selection_is_that_of_mne(epochs, activity, item):
    ours, theirs = activity[item], epochs[item]
    rows = np.searchsorted(epochs.selection, theirs.selection)
    np.testing.assert_array_equal(ours.data, activity.data[rows])
    np.testing.assert_array_equal(ours.events, theirs.events)
    pd.testing.assert_frame_equal(ours.metadata, theirs.metadata)
    assert ours.event_id == theirs.event_id
    assert ours.filter is activity.filter


def test_bad_selection(activity):
    with pytest.raises(KeyError, match="tone/left, tone/right"):
        activity["up"]
    for item in ("rt > 9", slice(0), []):
        with pytest.raises(ValueError, match="no epoch"):
            activity[item]


def test_equal_counts(epochs, activity):
    theirs = epochs.copy().equalize_event_counts()[0]
    np.testing.assert_array_equal(
        activity.equalize_event_counts().events, theirs.events
    )


def test_pick_summary_and_epochs(epochs, activity):
    picked = activity.pick(["occipital-rh", 0])
    assert picked.names == picked.filter.names == ["occipital-rh", "frontal-lh"]
    assert_close(epochs.roi_activity(inverse=picked.filter).data, picked.data, 1e-12)
    assert activity.summary()["n_vertices"].sum() == sum(
        (label.vertices < 642).sum() for label in mrc.read_atlas()
    )
    converted = picked.to_epochs()
    np.testing.assert_array_equal(
        converted["left"].get_data("frontal-lh PC2")[:, 0], picked["left"].data[:, 1, 1]
    )
    np.testing.assert_allclose(converted.times, epochs.times, atol=1e-12)


def test_saving_loses_nothing(epochs, activity, tmp_path):
    path = tmp_path / "activity.h5"
    activity.save(path)
    read = mrc.read_roi_activity(path)
    for name, value in vars(activity).items():
        if name == "metadata":
            pd.testing.assert_frame_equal(read.metadata, value)
        elif name == "filter":
            np.testing.assert_equal(pack_filter(read.filter), pack_filter(value))
        else:
            np.testing.assert_equal(getattr(read, name), value, name)
    assert_close(epochs.roi_activity(inverse=read.filter).data, activity.data, 1e-12)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        activity.save(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ValueError, match="damaged"):
        mrc.read_roi_activity(path)


def test_file_of_version_1():
    read = mrc.read_roi_activity(Path(__file__).parents[1] / "data" / "activity_v1.h5")
    assert (read.names, read.sfreq, read.times[0]) == (["back", "front"], 50.0, -0.1)
    assert read["rt > 0.5"].event_id == {"right": 2}
    assert read.data.shape == (4, 2, 2, 20)
    # The file was made from these data.
    data = 1e-5 * np.sin(np.arange(4 * 6 * 20.0) ** 1.5).reshape(4, 6, 20)
    epochs = mne.EpochsArray(data, small_head.eeg_info(small_head.CAP[:6], 50.0))
    assert_close(epochs.roi_activity(inverse=read.filter).data, read.data, 1e-9)
    assert np.isfinite(read.compute_psd().data).all()


def test_signals_from_elsewhere(tmp_path):
    data = np.random.default_rng(0).normal(size=(5, 2, 30))
    mrc.ROIActivity(data, 10).save(tmp_path / "own.h5")
    read = mrc.read_roi_activity(tmp_path / "own.h5")
    np.testing.assert_array_equal(read.data[:, :, 0], data)
    assert (read.names, read.filter, len(read[1:])) == (["0", "1"], None, 4)
    for arguments, cause in [
        ((data[0], 10), r"data\[None\]"),
        ((data * 1j, 10), "complex"),
        ((data * [[1], [np.nan]], 10, ["a", "b"]), "regions b"),
        ((data, 0), "above 0"),
        ((data, 10, ["a"]), "1 names for 2"),
        ((data, 10, ["a", "a"]), "must differ"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mrc.ROIActivity(*arguments)
