from pathlib import Path

import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from localize_helpers import localize, record
from numpy.testing import assert_allclose, assert_array_equal

import mne_roicouple as mrc
from mne_roicouple.pipeline.cli.summary import interaction_lines
from mne_roicouple.report.sections import Display, parts_of
from mne_roicouple.viz import interactions as picture

STORED = Path(__file__).parents[1] / "data" / "interactions_v1.h5"


@pytest.fixture(scope="module")
def stored():
    return mrc.read_interactions(STORED)


@pytest.fixture(scope="module")
def current():
    return mrc.read_interactions(STORED.with_name("interactions_v2.h5"))


@pytest.fixture(scope="module")
def empty():
    return localize(record([]))


def test_version_1_is_read(stored):
    assert sorted(stored.pairs) == [("left", "front"), ("right", "top")]
    assert (stored.fmin, stored.fmax, stored.pvalue) == (8, 12, 0.005)
    assert "2 pairs at 8-12 Hz" in repr(stored) and "left (100%) -> front" in repr(
        stored
    )


def test_version_1_has_no_stability(stored):
    table = stored.to_data_frame()
    assert table["stability"].isna().all() and not table["stable"].any()
    assert "not assessed" in repr(stored) and "NOT STABLE" not in repr(stored)
    with pytest.raises(ValueError, match="format 1"):
        stored.to_map()


def test_version_2_is_read(current):
    table = current.to_data_frame()
    assert sorted(current.pairs) == [("left", "front"), ("right", "top")]
    assert table["stability"].tolist() == [1, 1] and table["stable"].all()
    assert 0.9 < current.explained <= 1 and current.region_coupling.shape == (6,)


def with_stability(result, values):
    table = result.to_data_frame().assign(stability=values)
    table["stable"] = table["stability"] >= 0.6
    rest = (result.probabilities, result.settings, 0.4, result.region_coupling)
    return mrc.Interactions(table, result.names, result.pvalue, *rest)


def test_every_output_leads_with_the_stable_pair(current):
    result = with_stability(current, [0.2, 0.9])
    (unstable, _), (stable, _) = result.pairs  # the table keeps its order
    for lines in (repr(result).splitlines(), interaction_lines(result)):
        assert lines[1] == "  Stable:" and lines[2].startswith(f"    {stable} (100%)")
        assert "NOT STABLE" in lines[3] and lines[4].startswith(f"    {unstable} (")
        assert "1 stable pair explains 40%" in lines[5]
    ax = result.plot(show=False).axes[0]
    first, second = (text.get_text() for text in ax.get_legend().get_texts())
    assert first.startswith(f"Stable (0.9): {stable} (100%)")
    assert second.startswith(f"Not stable (0.2): {unstable} (100%)")
    assert "1 of 2 stable" in ax.get_title()
    assert [line.get_gid() for line in ax.lines] == ["unstable"] * 3
    [(_, page)] = parts_of(result, Display(None, 5, False))
    shown, folded = page.split("Not stable: 1 pair")
    assert f">{stable}<" in shown and f">{unstable}<" not in shown
    assert f">{unstable}<" in folded
    edges = mrc.to_data_frame(result.to_connectivity(only_stable=True))
    assert edges.query("value > 0")["seed"].tolist() == [stable]


def test_without_a_stable_pair_the_outputs_say_what_is_there(current):
    result = with_stability(current, [0.2, 0.5])
    [(_, page)] = parts_of(result, Display(None, 5, False))
    for text in (repr(result), page):
        assert "No pair is stable" in text and "map of the coupling is highest" in text
    assert "none of 2 stable" in result.plot(show=False).axes[0].get_title()


def test_round_trip(stored, current, empty, tmp_path):
    for result in (stored, current, empty):
        result.save(tmp_path / "pairs.h5", overwrite=True)
        back = mrc.read_interactions(tmp_path / "pairs.h5")
        pd.testing.assert_frame_equal(back.to_data_frame(), result.to_data_frame())
        assert_array_equal(back.probabilities, result.probabilities)
        assert_array_equal(back.explained, result.explained)
        assert_array_equal(back.region_coupling, result.region_coupling)
        assert (back.names, back.settings) == (result.names, result.settings)
    with pytest.raises(FileExistsError):
        stored.save(tmp_path / "pairs.h5")


def test_the_matrix_runs_from_sender_to_receiver(stored, tmp_path):
    stored.to_connectivity().save(tmp_path / "con.h5")
    con = mne_connectivity.read_connectivity(tmp_path / "con.h5")
    table = mrc.to_data_frame(con).query("value > 0")
    table = table.sort_values("value", ascending=False)
    assert list(zip(table.seed, table.target)) == stored.pairs
    assert_allclose(table.value, stored.to_data_frame().strength)
    dense = con.get_data("dense")[..., 0]
    both = stored.to_connectivity(directed=False).get_data("dense")[..., 0]
    assert_array_equal(both, dense + dense.T)


def test_no_pair(stored, empty):
    assert empty.pairs == [] and "no pair" in repr(empty)
    assert empty.probabilities.shape == (0, 6)
    assert empty.to_data_frame().dtypes.equals(stored.to_data_frame().dtypes)
    assert not empty.to_connectivity().get_data().any()
    assert "No interacting" in empty.plot(show=False).axes[0].get_title()


def test_an_open_direction_prints_without_an_arrow(stored):
    table = stored.to_data_frame().sort_values("sender")
    table["delay"], table["delay_se"] = 0.05, [0.024, 0.026]
    result = mrc.Interactions(table, stored.names, 0.01, np.eye(6), stored.settings)
    assert result.to_data_frame()["directed"].tolist() == [True, False]
    for lines in (repr(result).splitlines(), interaction_lines(result)):
        assert "-> front" in lines[1] and "-- top" in lines[2]


def test_arrows_point_at_the_receiver_where_the_direction_is_clear(stored, monkeypatch):
    table = stored.to_data_frame().sort_values("sender")  # left to front comes first
    table["delay_se"], table["sender"] = [0.001, 1], ["$a_{$", "_b"]
    result = mrc.Interactions(table, stored.names, 0.01, np.eye(6), stored.settings)
    drawn, draw = [], picture.draw_links
    monkeypatch.setattr(picture, "draw_links", lambda *a: (drawn.append(a), draw(*a)))
    figure = result.plot(show=False)
    figure.canvas.draw()
    assert [call[-1] for call in drawn] == [True, False]
    from_above = drawn[0][2][2, 0] - drawn[0][1][2, 0]
    assert_allclose(from_above, [0.065, 0.05], atol=1e-6)
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert labels[0].startswith(r"\$a_{\$ (100%) → front (100%)")
    assert labels[1] == "_b (100%) – top (100%)"
    with pytest.raises(TypeError, match="localize_interactions"):
        mrc.viz.plot_interactions(table)
