"""Atlases by name, from a server on this machine."""

import hashlib
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from network_helpers import container, symmetric
from nibabel.freesurfer import read_annot, write_annot

import mne_roicouple as mrc
from mne_roicouple.head import downloads
from mne_roicouple.head.leadfield import SourcePart, Sources
from mne_roicouple.head.regions import make_regions, resolve_groups
from mne_roicouple.head.yeo import NETWORKS, network_of
from mne_roicouple.report.references import Bibliography
from mne_roicouple.report.source_text import source_sentences
from mne_roicouple.viz.ordering import arrange

LEFT, RIGHT = (f"{hemi}.Yeo2011_7Networks_N1000.annot" for hemi in ("lh", "rh"))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path.rsplit("/", 1)[1], 404)
        if content == 404:
            self.send_error(404)
        elif content is not None:  # None hangs up
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {}
        server.asked = []
        server.cache = tmp_path / "cache"
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("MNE_ROICOUPLE_ATLAS_URL", address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(downloads, "cache_folder", lambda: server.cache)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def made_up(server, monkeypatch, tmp_path):
    """Serve seven stripes under the names of Yeo's files."""
    names = ["Medial_Wall", *(f"7Networks_{k}" for k in range(1, 8))]
    colors = np.repeat(np.arange(1, 9), 4).reshape(8, 4)
    write_annot(tmp_path / "stripes", np.arange(10242) % 8, colors, names)
    content = (tmp_path / "stripes").read_bytes()
    server.files = {LEFT: content, RIGHT: content}
    checksums = dict.fromkeys(server.files, hashlib.sha256(content).hexdigest())
    monkeypatch.setattr(downloads, "_checksums", lambda: checksums)
    return server


@pytest.fixture
def real(server, data_dir):
    server.files = {p.name: p.read_bytes() for p in data_dir.glob("atlases/*.annot")}
    if not server.files:
        pytest.skip("The atlases are not among the real data")
    return server


def test_an_atlas_is_fetched_once_and_again_if_damaged(made_up):
    labels = mrc.read_atlas("yeo7")
    assert {label.name: label.vertices[0] for label in labels}["SomMot-rh"] == 2
    mrc.read_atlas("yeo7")
    assert len(made_up.asked) == 2
    assert made_up.asked[0].startswith("/Yeo2011_fcMRI_clustering/")
    (made_up.cache / "atlases" / RIGHT).write_bytes(b"half")
    assert len(mrc.read_atlas("yeo7")) == 14
    assert len(made_up.asked) == 3


@pytest.mark.parametrize(
    ("answer", "error", "cause"),
    [
        (b"<html>Log in</html>", ValueError, "checksum differs"),
        (404, ConnectionError, "HTTP 404"),
        (None, ConnectionError, "no connection"),
    ],
)
def test_a_failure_leaves_nothing_and_says_what_to_put_where(
    made_up, answer, error, cause
):
    content = made_up.files[RIGHT]
    made_up.files[RIGHT] = answer
    with pytest.raises(error, match=cause) as raised:
        mrc.read_atlas("yeo7")
    assert not made_up.cache.exists()

    folder = made_up.cache / "atlases"
    assert f"into {folder} " in str(raised.value)
    folder.mkdir(parents=True)
    for name in re.findall(r"^http.*/(.*)$", str(raised.value), re.MULTILINE):
        (folder / name).write_bytes(content)
    made_up.asked.clear()
    assert len(mrc.read_atlas("yeo7")) == 14
    assert not made_up.asked


def test_own_files_go_first_and_other_subjects_are_refused(made_up, tmp_path):
    with pytest.raises(ValueError, match="morph_labels"):
        mrc.read_atlas("yeo7", subject="anna")
    (tmp_path / "anna/label").mkdir(parents=True)
    for hemi in ("lh", "rh"):
        (tmp_path / f"anna/label/{hemi}.yeo7.annot").write_bytes(made_up.files[LEFT])
    labels = mrc.read_atlas("yeo7", subject="anna", subjects_dir=tmp_path)
    assert labels[0].name == "7Networks_1-lh"
    assert not made_up.asked


def test_networks_need_schaefers_regions():
    with pytest.raises(ValueError, match="atlas='schaefer100'"):
        resolve_groups("yeo7", ["cuneus-lh"])


@pytest.mark.parametrize(
    ("name", "count"),
    list(zip(downloads.ATLASES, [100, 200, 400, 14, 34, 148])),
)
def test_real_atlases_are_whole(real, name, count):
    labels = mrc.read_atlas(name)
    assert len(labels) == count
    stem = downloads.ATLASES[name].stem
    values, _, _ = read_annot(real.cache / f"atlases/lh.{stem}.annot")
    for label in labels:
        if label.hemi == "lh":
            same = np.flatnonzero(values == values[label.vertices[0]])
            np.testing.assert_array_equal(label.vertices, same)


@pytest.mark.parametrize("which", ["yeo7", "yeo17"])
def test_merged_parcels_lie_on_yeos_networks(real, which):
    parts = [SourcePart(hemi, np.arange(2562)) for hemi in ("lh", "rh")]
    sources = Sources(2 * 2562, parts=parts, subject="fsaverage")
    merged = make_regions("schaefer400", sources, merge=which)
    own = make_regions(which, sources, merge=which)
    assert merged.names == own.names == NETWORKS[which]
    shared = [[np.isin(a, b).mean() for b in own.members] for a in merged.members]
    assert np.argmax(shared, axis=1).tolist() == list(range(len(shared)))


def test_means_and_pictures_know_the_networks(real):
    names = [label.name for label in mrc.read_atlas("schaefer100")]
    assert [sector.name for sector in arrange(names)] == NETWORKS["yeo7"] * 2
    matrix = symmetric(np.random.default_rng(0), 100)
    means = mrc.network_means(container(matrix, names=names), "yeo7")
    visual, default = (
        [network_of(name) == each for name in names] for each in ("Vis", "Default")
    )
    assert means.get_data("dense")[0, 6, 0] == pytest.approx(
        matrix[np.ix_(visual, default)].mean()
    )
    part = container(
        matrix[:30, :30], names=names[:30], activity={"atlas": "schaefer100"}
    )
    assert "ContA" in mrc.network_means(part, "yeo17").names
    with pytest.raises(ValueError, match="not known"):  # of 100, 200 or 400 parcels?
        resolve_groups("yeo17", names[:30])


def test_the_methods_text_cites_the_atlas():
    settings = {"atlas": "schaefer200, merged", "aggregate": "pca", "n_components": 3}
    _, regions = source_sentences(
        settings | {"inverse": "source estimates"}, 7, Bibliography()
    )
    assert "atlas schaefer200 (Schaefer et al., 2018)" in regions
