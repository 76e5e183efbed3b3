import html
import re

import numpy as np
import pytest
from mne_connectivity import read_connectivity

import mne_roicouple as mrc


@pytest.mark.parametrize("method", ["aec", "trpdc", "trgc", "imcoh", "mim_debiased"])
def test_terminal_report_and_pictures_name_the_same_edges(
    cli, save, tmp_path, monkeypatch, method
):
    monkeypatch.setattr("mne_roicouple.report.entry.power_section", lambda *_: "")
    # In these data the largest AEC is smaller in size than the most negative one.
    epochs = mrc.simulation.simulate_phase_coupling(n_pairs=1, random_state=0).epochs
    regions = ["postcentral-lh", "posteriorcingulate-rh", "caudalmiddlefrontal-lh"]
    regions += ["fusiform-lh", "cuneus-rh", "insula-rh"]
    words = ["--method", method, "--band", "alpha=8-13", "--regions", *regions]
    done = cli("run", save(epochs, "a_epo.fif"), "--out", tmp_path, *words)
    printed = re.findall(r"^ +\S+  (\S+) -[->] (\S+)$", done.out, re.MULTILINE)
    assert len(printed) == 5

    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    cell = r'<td class="pe-4">([a-z]+-[lr]h)</td>'
    assert re.findall(cell + cell, page)[:5] == printed

    con = read_connectivity(tmp_path / f"a_epo_{method}.h5")
    figure = mrc.viz.plot_circle(con, n_edges=1, show=False)
    assert {text.get_text() for text in figure.axes[0].texts} >= set(printed[0])

    values = con.get_data("dense")[..., 0]
    sizes = np.abs(values) if method in ("aec", "trgc", "imcoh") else values.copy()
    np.fill_diagonal(sizes, -np.inf)
    strongest = np.unravel_index(np.nanargmax(sizes), sizes.shape)
    assert {con.names[k] for k in strongest} == set(printed[0])
