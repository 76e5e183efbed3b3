import base64
import html
import io
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from viz_helpers import desikan, driven, result, symmetric

import mne_roicouple as mrc
from mne_roicouple.results.view import make_view
from mne_roicouple.viz.svg import band_drawing


def words(report):
    text = re.sub(r"<[^>]+>", " ", " ".join(report.html))
    return " ".join(html.unescape(text).split())


def tables(activity, results=None, **options):
    return words(mrc.make_report(activity, results, pictures=False, **options))


@pytest.fixture(scope="module")
def recording():
    """A continuous recording with a bad channel and a bad span, and its activity."""
    sim = mrc.simulation.simulate_phase_coupling(
        n_pairs=1, channels=19, n_epochs=40, snr_db=10, random_state=0
    )
    raw = mne.io.RawArray(
        np.hstack(sim.epochs.get_data()), sim.epochs.info, verbose=False
    )
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations([10], [4], "BAD_blink"))
    with pytest.warns(RuntimeWarning, match="low spatial resolution"):
        return raw.roi_activity()


def test_the_page_answers_its_questions_in_order(recording):
    con = recording.roi_connect("mim", fmin=4, fmax=30)
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(mrc.make_report, recording, con).result()
    assert isinstance(report, mne.Report) and not plt.get_fignums()
    text = words(report)
    expected = [
        "Are the data fit for this?",
        "1 warning 18 channels of rank 17 give a low spatial resolution",
        "Channels used 18:",
        "Channels left out Cz",
        "Rank 17 of 18",
        "Electrode fit Placed by their names",
        "Time used 76.0 s",
        "4.0 s (BAD_blink)",
        "What does power look like?",
        "Explore the couplings",
        "alpha (8–13 Hz)",
        "theta (4–8 Hz)",
        "beta (13–30 Hz)",
        "How was it computed?",
        "We analysed 38 epochs of 2 s from 18 EEG channels",
        "Van Veen BD",
    ]
    places = [text.index(part) for part in expected]
    assert places == sorted(places) and "gamma" not in text and "delta" not in text
    page = "".join(report.html)
    assert page.count("<img") == 2 and page.count("<svg") == 1 + 4
    assert page.count("<iframe") == 1
    alpha = con.get_data("dense")[
        ..., (np.array(con.freqs) >= 8) & (np.array(con.freqs) <= 13)
    ]
    i, j = np.unravel_index(alpha.mean(axis=2).argmax(), (68, 68))
    best = f"value {con.names[i]} {con.names[j]} {alpha[i, j].mean():.3g} "
    assert best in text[places[10] : places[11]]


def test_a_bare_activity_is_enough():
    text = words(mrc.make_report(driven()))
    assert (
        "Signals from elsewhere" in text
        and "No step of the analysis gave a warning" in text
    )
    assert "We analysed 40 epochs of 1 s of 3 regions" in text


def test_tables_run_from_sender_to_receiver_and_warn_of_volume_conduction():
    activity = driven().pick(["C", "B", "A"])
    trgc, coh = activity.roi_connect(["trgc", "coh"], fmin=8, fmax=13, faverage=True)
    assert "from to value A B" in (text := tables(activity, trgc))
    assert "Volume conduction" not in text
    assert "between and value B A" in (text := tables(activity, coh))
    assert "Volume conduction can produce" in text


@pytest.mark.parametrize(
    ("computed", "bands", "expected"),
    [
        ({"fmin": 8, "fmax": 12}, None, ["alpha (8–12 Hz)"]),
        ({"fmin": 46, "fmax": 49}, None, ["46–49 Hz"]),
        ({"fmin": (3, 20), "fmax": (5, 22)}, None, ["3–5 Hz", "20–22 Hz"]),
        ({}, {"mu": (9, 11), "far": (90, 99)}, ["mu (9–11 Hz)"]),
        ({"bands": {"own": (2, 20)}}, {"mu": (9, 11)}, ["own (2–20 Hz)"]),
    ],
)
def test_which_bands_are_shown(computed, bands, expected):
    activity = driven()
    con = activity.roi_connect("mim", **computed)
    page = "".join(mrc.make_report(activity, con, bands=bands, pictures=False).html)
    assert re.findall(r"fw-bold[^>]*>([^<]*Hz\)?)<", page) == expected


def test_every_kind_of_result_has_its_section(recording):
    activity = driven()
    con = activity.roi_connect("mim", fmin=8, fmax=13, faverage=True)
    results = [
        con,
        con,
        mrc.stats.surrogate_test(
            activity,
            "trgc",
            fmin=8,
            fmax=13,
            faverage=True,
            n_surrogates=99,
            random_state=0,
        ),
        activity.pac_asb(5, 30),
        mrc.comodulogram(activity, [4, 5], [20, 30]),
        mrc.time_delay(activity, n_bootstraps=20, random_state=0),
        activity.compute_psd(8, 9),
        pd.DataFrame({"verdict": ["harmonic"]}),
    ]
    text = words(mrc.make_report(activity, results))
    for part in (
        "MIM (2)",
        "1 of 3 tests are significant",
        "A B 8–13 Hz",
        "phase 5 Hz, amplitude 30 Hz",
        "Highest peaks",
        "delay (ms)",
        "verdict harmonic",
    ):
        assert part in text
    found = mrc.localize_interactions(
        recording, 8, 12, n_surrogates=39, max_pairs=1, random_state=0
    )
    text = words(mrc.make_report(recording, {"rest": found}))
    assert (
        "Localized interactions: rest" in text
        and "1 interacting pair of sources" in text
    )
    assert re.search("{} [\\d.]+ {}".format(*found.pairs[0]), text)


def test_results_too_large_for_the_explorer_do_not_cost_the_report(monkeypatch):
    activity = driven()
    con = activity.roi_connect("mim")
    for most, expected in ((50, "these are band means"), (5, "too large for one")):
        monkeypatch.setattr("mne_roicouple.viz.explorer.page.MOST_VALUES", most)
        assert expected in words(mrc.make_report(activity, con))


def test_warnings_of_a_measure_reach_the_top():
    activity = driven(n_epochs=10)
    with pytest.warns(RuntimeWarning) as caught:
        con = activity.roi_connect("mim", fmin=8, fmax=13)
    text = tables(activity, con)
    assert text.index(str(caught[0].message)) < text.index("What does power look like?")


def test_the_drawing_shows_the_matrix_the_arrow_and_the_cortex():
    names, values = desikan(), 0.1 * symmetric(68, sign=-1)
    i, j = names.index("lateraloccipital-rh"), names.index("frontalpole-lh")
    values[i, j], values[j, i] = 1, -1
    drawing = band_drawing(make_view(result(values, names, "trgc")).flat(None), 1)
    matrix, circle, cortex = ElementTree.fromstring(drawing)
    data = base64.b64decode(matrix.find("image").get("href").partition(",")[2])
    pixels = np.array(Image.open(io.BytesIO(data)), int)
    redness = pixels[..., 0] - pixels[..., 2]
    assert redness[67, 0] > 50 and redness[0, 67] < -50  # last row to first column
    tip = re.match(r"M(\S+) ([\d.]+)", circle.find("path[@class]").get("d")).groups()
    places = {
        text.text: re.match(r"translate\((\S+) (\S+)\)", text.get("transform")).groups()
        for text in circle.iter("text")
    }
    gaps = [
        np.linalg.norm(np.float64(places[names[k]]) - np.float64(tip)) for k in (i, j)
    ]
    assert gaps[1] < 20 < gaps[0]
    assert len(cortex.findall("image")) == 4 + 1 and "Net outflow (TRGC)" in drawing


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((result(symmetric(2)),), "activity must be an ROIActivity"),
        ((driven(), ["mim"]), "cannot show a str"),
        ((driven(), np.ones((3, 3))), "cannot show a ndarray"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(TypeError, match=message):
        mrc.make_report(*arguments)


def test_it_opens_with_the_findings_and_names_each_once():
    simulate = mrc.simulation.simulate_phase_coupling
    epochs = simulate(channels=32, n_epochs=40, random_state=0).epochs
    data = np.hstack(epochs.get_data())
    data[:, 1000:1200] = 0
    data[epochs.ch_names.index("Cz")] *= 60
    raw = mne.io.RawArray(data, epochs.info, verbose=False)
    with pytest.warns(RuntimeWarning):
        activity = raw.roi_activity(merge="lobes")
    text = tables(activity)
    top = text[: text.index("All findings")]
    assert re.search("can change the results Noisy channel: Cz.*repaired Dropout", top)
    assert text.count("times the usual amplitude") == 2  # there, and in the table
    assert "We left out 1 dropout of the signal (2 s)." in text

    del activity.settings["findings"]  # as the first release saved it
    assert "did not check for dropouts" in tables(activity)
