from dataclasses import dataclass, field
from pathlib import Path

import h5py
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mne_roicouple as mrc
from mne_roicouple._utils.files import write_h5
from mne_roicouple._utils.result import Result

DATA = Path(__file__).parents[1] / "data"


@dataclass(frozen=True, eq=False)
class Parcel(Result):
    item: object
    pair: tuple[str, str] = ("a", "b")
    settings: dict = field(default_factory=dict)

    def to_data_frame(self):
        raise NotImplementedError

    def plot(self):
        raise NotImplementedError


def returned(item, folder):
    Parcel(item).save(folder / "parcel.h5", overwrite=True)
    return mrc.read_result(folder / "parcel.h5").item


def test_tables_return_with_their_types_and_index(tmp_path):
    table = pd.DataFrame(
        {
            "text": ["ü", None, "NA"],
            "number": [1.5, np.nan, np.inf],
            "count": pd.array([1, None, 3], dtype="Int64"),
            "flag": [True, False, True],
            "channels": [["a", "b"], [], ["c"]],
            "level": pd.Categorical(["z", "a", "z"], ["z", "a"], ordered=True),
        }
    )
    indexed = (table.set_index("text"), table.set_index(["flag", "number"]))
    for each in (table, table[:0], table[::-1], *indexed):
        pd.testing.assert_frame_equal(returned(each, tmp_path), each)


def test_arrays_tuples_and_inner_results_return(tmp_path):
    names = np.array([["a", "ü"], ["", "long name"]])
    inner = returned(Parcel(names, ("x", "y"), {"n": 3}), tmp_path)
    assert_array_equal(inner.item, names, strict=True)
    assert inner.pair == ("x", "y")
    assert inner.settings == {"n": 3}


@pytest.mark.parametrize("indices", ["all", ([0, 1, 1, 0], [1, 0, 1, 0])])
def test_containers_return(indices, tmp_path):
    data = np.arange(8).reshape(4, 2) * 1j
    con = mne_connectivity.SpectralConnectivity(
        data, [8.0, 9.0], 2, ["a", "b"], indices, "cohy", roicouple='{"n": 1}'
    )
    found = returned(con, tmp_path)
    assert type(found) is type(con)
    pd.testing.assert_frame_equal(mrc.to_data_frame(found), mrc.to_data_frame(con))
    assert mrc.read_settings(found) == {"n": 1}


def test_activity_and_containers_open_too():
    assert isinstance(mrc.read_result(DATA / "activity_v1.h5"), mrc.ROIActivity)
    assert mrc.read_settings(mrc.read_result(DATA / "connectivity_v1.h5"))["method"]


def test_later_formats_and_other_files_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "file.h5"
    with monkeypatch.context() as patch:
        patch.setattr(Parcel, "_format_version", 2)
        Parcel(Parcel(0)).save(path)
    with pytest.raises(ValueError, match="file.h5 has format version 2.*Upgrade"):
        mrc.read_result(path)
    with h5py.File(path, "a") as file:
        file.attrs["format_version"] = 1
    with pytest.raises(ValueError, match="Parcel in this file has format version 2"):
        mrc.read_result(path)
    write_h5(path, "Novelty", 1, {}, overwrite=True)
    with pytest.raises(ValueError, match="Novelty, which this release does not know"):
        mrc.read_result(path)
    h5py.File(path, "w").close()
    with pytest.raises(ValueError, match="holds no saved result"):
        mrc.read_result(path)
    path.write_text("seed,target")
    with pytest.raises(ValueError, match="damaged, or no saved result"):
        mrc.read_result(path)
