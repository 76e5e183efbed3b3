import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.cbook import is_math_text

from mne_roicouple.viz import style as _style


@given(st.text(alphabet="$\\_^{}a \n"))
def test_no_text_is_taken_for_mathematics(text):
    drawn = _style.literal(text)
    assert not is_math_text(drawn)
    assert drawn.replace(r"\$", "$") == text.replace("\n", " ")


def test_long_names_keep_both_ends():
    assert _style.shorten("caudalanteriorcingulate-lh", 12) == "caudal…te-lh"


@pytest.mark.parametrize("half", [slice(0, 128), slice(254, 126, -1)])
def test_diverging_colours_brighten_evenly_towards_zero(half):
    assert _style.lightness(np.array([[0.4663] * 3, [1.0] * 3])) == pytest.approx(
        [50, 100], abs=0.05
    )
    levels = _style.lightness(_style.DIVERGING(np.arange(255)))[half]
    np.testing.assert_allclose(levels, np.linspace(27, 96.8, 128), atol=0.3)


@pytest.mark.parametrize(
    ("values", "signed", "limits", "expected"),
    [
        ([-1, 3, np.nan], True, (None, None), (-3, 3)),
        ([-1, 3], True, (None, 2), (-2, 2)),
        ([-1, 3], True, (-1, 2), (-1, 2)),
        ([1, 3, np.inf], False, (None, None), (1, 3)),
        ([1, 3], False, (5, None), (5, 10)),
        ([2, 2], False, (None, None), (0, 2)),
        ([np.nan], False, (None, None), (0, 1)),
    ],
)
def test_limits_of_the_colours(values, signed, limits, expected):
    assert _style.color_scale(np.array(values), signed, *limits).get_clim() == expected


def test_bad_axes_and_limits_are_named():
    with pytest.raises(ValueError, match="vmin=2 must lie below vmax=1"):
        _style.color_scale(np.ones(2), False, 2, 1)
    with pytest.raises(TypeError, match="without a projection"):
        _style.make_axes(plt.subplot(projection="polar"), (1, 1))
    with pytest.raises(ValueError, match="Pass a list of 2 axes"):
        _style.make_panels(plt.subplots()[1], (1, 2), (1, 1))


def test_axes_of_a_subfigure_give_the_whole_figure():
    figure = plt.figure()
    assert _style.make_axes(figure.subfigures(1, 2)[0].subplots(), (1, 1))[0] is figure


def test_figures_are_shown_only_on_request_and_on_a_screen(monkeypatch):
    calls = []
    figure = _style.new_figure((1, 1))
    with _style.offscreen():
        hidden = _style.new_figure((1, 1))
    assert plt.get_fignums() == [figure.number]
    monkeypatch.setattr(plt, "show", lambda: calls.append("shown"))
    _style.finish(figure, True)
    monkeypatch.setattr(_style.mpl, "get_backend", lambda: "QtAgg")
    _style.finish(figure, False)
    _style.finish(hidden, True)
    assert not calls
    _style.finish(figure, True)
    assert calls == ["shown"]


@given(st.lists(st.floats(0, 10), min_size=1, max_size=12))
def test_spread_labels_keep_their_gap_and_their_middle(places):
    moved = _style.spread(np.sort(places), 1.0)
    assert (np.diff(moved) > 1 - 1e-9).all()
    assert moved.mean() == pytest.approx(np.mean(places), abs=1e-9)
