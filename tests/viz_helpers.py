"""Results with known values, and ways to read a picture back."""

import mne_connectivity
import numpy as np

from mne_roicouple import ROIActivity
from mne_roicouple.head.atlas import packaged_regions
from mne_roicouple.results.containers import make_container
from mne_roicouple.results.edges import Edges

AWKWARD = ["<script>alert(1)</script>", "a$b$_", "_under", r"\frac{1}{$", "x" * 80]


def desikan():
    return [name for name, *_ in packaged_regions()]


def result(matrix, names=None, method="mim", freqs=None, times=None, **settings):
    """Wrap a dense array of the shape (n, n[, n_freqs[, n_times]])."""
    matrix = np.asarray(matrix)
    names = names or [f"r{k}" for k in range(len(matrix))]
    rows = matrix.reshape(-1, *matrix.shape[2:])
    return make_container(rows, Edges(names, None), method, settings, freqs, times)


def foreign(matrix, method):
    n = len(matrix)
    return mne_connectivity.Connectivity(
        np.ravel(matrix), n, names=[f"r{k}" for k in range(n)], method=method
    )


def symmetric(n, seed=0, sign=1):
    upper = np.triu(np.random.default_rng(seed).uniform(0.1, 0.5, (n, n)), 1)
    return upper + sign * upper.T


def driven(names=("A", "B", "C"), n_epochs=40):
    """Noise in which the first region drives the second with a delay of 20 ms."""
    data = np.random.default_rng(0).exponential(size=(n_epochs, len(names), 102)) - 1
    data[:, 1, 2:] += 2 * data[:, 0, :-2]
    return ROIActivity(data[..., 2:], 100.0, list(names))


def part(ax, gid):
    (found,) = (artist for artist in ax.get_children() if artist.get_gid() == gid)
    return found


def shown(text):
    """What Matplotlib draws of a text that is not mathematics."""
    return text.get_text().replace(r"\$", "$")


def cell(ax, sender, receiver):
    rows, columns = (
        [shown(label) for label in labels]
        for labels in (ax.get_yticklabels(), ax.get_xticklabels())
    )
    return ax.images[0].get_array()[rows.index(sender), columns.index(receiver)]


def circle_edges(ax):
    """Return the names nearest the start and the end of each edge, strongest first."""
    labels = [text for text in ax.texts if text.get_text() not in ("Left", "Right")]
    places = np.array([text.get_position() for text in labels])

    def nearest(point):
        return shown(labels[np.linalg.norm(places - point, axis=1).argmin()])

    lines = part(ax, "edges").get_segments()
    ends = [line[-1] for line in lines]
    if any(artist.get_gid() == "arrowheads" for artist in ax.collections):
        ends = [path.vertices[0] for path in part(ax, "arrowheads").get_paths()]
    return [(nearest(line[0]), nearest(end)) for line, end in zip(lines, ends)][::-1]


def assert_within_figure(figure):
    """Lay the figure out, and check that no text is cut off."""
    figure.draw_without_rendering()
    page = figure.bbox.padded(1)
    for ax in figure.axes:
        texts = [ax.title, *ax.texts]
        if ax.axison:
            texts += [ax.xaxis.label, ax.yaxis.label]
        if ax.axison and ax.images:
            texts += [*ax.get_xticklabels(), *ax.get_yticklabels()]
        for text in (text for text in texts if text.get_text()):
            box = text.get_window_extent()
            assert page.contains(*box.min) and page.contains(*box.max), text
