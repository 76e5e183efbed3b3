import numpy as np
import pytest
from group.cohorts import LABELS, containers, symmetric
from numpy.testing import assert_allclose

from mne_roicouple import group, viz
from mne_roicouple.viz.style import offscreen


@pytest.fixture(autouse=True)
def no_pyplot():
    with offscreen():
        yield


def test_similarity():
    dense = 0.3 * symmetric(0, 16, 12, 3) + symmetric(1, 1, 12, 3)
    a, b = (containers(x, "$\\bad$", [4, 8, 16]) for x in (dense[:8], dense[8:]))
    similarity = group.pattern_similarity(a, b)
    figure = similarity.plot()
    figure.draw_without_rendering()
    corrected, raw = figure.axes[0].lines[2:4]
    assert_allclose(corrected.get_ydata(), np.median(similarity.corrected, axis=0))
    assert_allclose(raw.get_xdata(), [4, 8, 16])
    line = viz.plot_similarity(similarity, "r3").axes[0].lines[2]
    assert_allclose(line.get_ydata(), similarity.corrected[3])


def test_scores_and_distances():
    dense = symmetric(0, 34, 10, 3)
    dense[17:, :4, :4, 1] += 3
    pca, labels = group.CouplingPCA(8), np.array(["$\\bad$", "patient"])[LABELS]
    features = pca.fit_transform(containers(dense, "aec"))
    selector = group.BaggingSelector(
        "lda", n_bags=200, bag_size=3, n_permutations=60, random_state=0
    ).fit(features, labels)
    stems, marks = selector.plot(pca).axes[0].collections
    assert_allclose([stem[1, 1] for stem in stems.get_segments()], selector.scores_)
    assert marks.get_offsets()[:, 0].round().tolist() == [1]  # the second frequency
    result = group.nested_accuracy(
        features, labels, selector.set_params(n_permutations=0)
    )
    figure = result.plot()
    figure.draw_without_rendering()
    dots = figure.axes[0].collections[3].get_offsets()
    assert_allclose(dots[:, 0], result.distances[17:])
    with pytest.raises(TypeError, match="a fitted BaggingSelector"):
        viz.plot_feature_scores(group.BaggingSelector())
