import re
from xml.etree import ElementTree

import numpy as np
from mne_connectivity import SpectralConnectivity

from mne_roicouple.results.view import make_view
from mne_roicouple.viz.style import COLORS
from mne_roicouple.viz.svg import spectrum_panel


def test_a_peak_lies_at_its_ticks_and_a_gap_stays_open():
    freqs = np.arange(1.0, 21)
    values = np.full((5, 5, 20), 0.1)
    values[1, 3, 9] = values[3, 1, 9] = 0.8
    values[..., 14] = np.nan
    names = ["a", "<b>", "c", "d&", "e"]
    con = SpectralConnectivity(values.reshape(25, 20), freqs, 5, names, method="mim")
    drawing = ElementTree.fromstring(spectrum_panel(make_view(con)))

    def numbers(text):
        return np.array(re.findall(r"-?[\d.]+", text), float)

    places = {t.text: numbers(t.get("transform")) for t in drawing.iter("text")}
    assert any("<b>" in text and "d&" in text for text in places)
    assert "Mean and 5–95% of 10 pairs" in places
    (strongest,) = (p for p in drawing.iter("path") if p.get("stroke") == COLORS[0])
    before, after, _ = strongest.get("d").split("M")[1:]  # the last is the legend's
    points = numbers(before).reshape(-1, 2)
    assert (len(points), len(numbers(after)) // 2) == (14, 5)
    peak = points[points[:, 1].argmin()]
    assert peak.tolist() == [places["10"][0], places["0.8"][1]]
