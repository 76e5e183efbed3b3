import pandas as pd
from PIL import Image

import mne_roicouple as mrc


def test_it_lists_what_python_finds(cli, save, make_raw, snapshot, tmp_path):
    raw = make_raw()
    raw[:, 3000:3200] = 0.0
    raw.apply_function(lambda x: 60 * x, "Cz")
    words = ["check", save(raw), "--out", (out := tmp_path / "out")]
    done = cli(*words)
    assert done.status == 0 and not done.err
    assert (
        "Dropout" in done.out and "Noisy channel" in done.out and "--bads" in done.out
    )
    table = pd.read_csv(out / "a_raw_check.csv")
    columns = ["kind", "onset", "duration", "value"]
    expected = mrc.check_recording(raw).to_data_frame()
    assert (
        table[columns]
        .round(6)
        .equals(expected[columns].round(6).astype(table[columns].dtypes))
    )
    assert table.loc[0, columns[:3]].tolist() == ["dropout", 30, 2]
    with Image.open(out / "a_raw_check.png") as picture:
        assert picture.width > 500

    before = snapshot(out)
    again = cli(*words, "--bads", "cz")
    assert "Dropout" in again.out and "Noisy channel" not in again.out
    assert "--overwrite" in again.err and snapshot(out) == before
    assert not cli(*words, "--bads", "cz", "--overwrite").err
    assert "noisy_channel" not in set(pd.read_csv(out / "a_raw_check.csv")["kind"])


def test_a_sound_recording(cli, save, make_raw, tmp_path):
    done = cli("check", save(make_raw()), "--out", tmp_path)
    assert done.status == 0 and "found no fault" in done.out
    assert pd.read_csv(tmp_path / "a_raw_check.csv").empty


def test_an_unreadable_file(cli, tmp_path):
    (tmp_path / "a.edf").write_text("no recording")
    done = cli("check", tmp_path / "a.edf", "--out", tmp_path / "out")
    assert done.status == 1 and "cannot be read" in done.err
    assert not (tmp_path / "out").exists()
