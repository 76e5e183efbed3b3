"""Graphs and their measures, against closed forms."""

import networkx as nx
import numpy as np
import pytest
from network_helpers import container, hub_activity, symmetric
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.network import measures, to_networkx


def graph_of(n, edges):
    matrix = np.zeros((n, n))
    for seed, target, *weight in edges:
        matrix[seed, target] = matrix[target, seed] = weight[0] if weight else 1
    return matrix


def values(matrix, *names, method="mim", **options):
    found = measures(container(matrix, method), names or None, **options)
    return {name: each.data[:, 0] for name, each in found.items()}


def test_star():
    found = values(graph_of(5, [(0, k) for k in range(1, 5)]))
    assert_allclose(found["degree"], [4, 1, 1, 1, 1])
    assert_allclose(found["clustering"], 0)
    assert_allclose(found["betweenness"], [1, 0, 0, 0, 0])
    assert_allclose(found["eigenvector"], np.array([2, 1, 1, 1, 1]) / 8**0.5)
    assert_allclose(found["path_length"], [1, *[7 / 4] * 4])
    assert_allclose(found["mean_path_length"], (4 + 6 * 2) / 10)
    assert_allclose(found["global_efficiency"], (4 + 6 / 2) / 10)


def test_ring_lattice_and_two_joined_triangles():
    ring = graph_of(12, [(k, (k + step) % 12) for k in range(12) for step in (1, 2)])
    assert_allclose(values(ring)["mean_clustering"], 3 * (4 - 2) / (4 * (4 - 1)))
    edges = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (2, 3)]
    assert_allclose(values(graph_of(6, edges))["modularity"], 6 / 7 - 1 / 2)


def test_strong_edges_are_short():
    found = values(graph_of(3, [(0, 1, 1.0), (1, 2, 0.5), (0, 2, 0.25)]))
    assert_allclose(found["path_length"], [(1 + 3) / 2, (1 + 2) / 2, (3 + 2) / 2])
    assert_allclose(found["betweenness"], [0, 1, 0])
    assert_allclose(found["clustering"], 0.125 ** (1 / 3))


def test_a_directed_cycle():
    flow = np.roll(np.eye(4), 1, axis=1)
    graph = to_networkx(container(flow.T - flow, "trgc"))
    assert set(graph.edges) == {(f"r{(k + 1) % 4}", f"r{k}") for k in range(4)}
    assert_allclose(values(flow, method="gc")["path_length"], 2)


def test_density_keeps_the_strongest():
    matrix = symmetric(np.random.default_rng(0), 10)
    graph = to_networkx(container(matrix), density=0.2)
    kept = sorted(value for *_, value in graph.edges(data="value"))
    assert kept == sorted(matrix[np.triu_indices(10, 1)])[-9:]
    assert {weight for *_, weight in graph.edges(data="weight")} == {1}
    found = values(matrix, "global_efficiency", density=0.2)
    assert_allclose(found["global_efficiency"], nx.global_efficiency(graph))


def test_negative_values():
    con = container(graph_of(3, [(0, 1, 0.1), (1, 2, -0.5), (0, 2, 0.2)]), "aec")
    assert list(to_networkx(con, density=1 / 3).edges) == [("r0", "r2")]
    assert list(to_networkx(con, density=1 / 3, negative="abs").edges) == [("r1", "r2")]
    with pytest.warns(RuntimeWarning, match="asks for 3 edges, but only 2"):
        to_networkx(con, density=1)


def test_a_disconnected_graph_is_named():
    with pytest.warns(RuntimeWarning, match="disconnected at 1 of 1"):
        found = values(graph_of(4, [(0, 1), (2, 3)]))
    assert np.isnan([*found["mean_path_length"], *found["eigenvector"]]).all()
    assert_allclose(found["global_efficiency"], 1 / 3)
    assert_allclose(found["modularity"], 0.5)


def test_flat_regions_are_left_out_and_gaps_refused():
    matrix = symmetric(np.random.default_rng(0), 5)
    matrix[0] = matrix[:, 0] = np.nan
    expected = values(matrix[1:, 1:], "efficiency")["efficiency"]
    assert_allclose(values(matrix, "efficiency")["efficiency"], [np.nan, *expected])
    matrix[1, 2] = matrix[2, 1] = np.nan
    with pytest.raises(ValueError, match="need all pairs"):
        values(matrix)


def test_group_tests_and_the_report_take_them(tmp_path):
    def group(gain, name, **options):
        cons = [
            hub_activity(seed, gain).roi_connect("mim", bands={"alpha": (8, 13)})
            for seed in range(6)
        ]
        return [measures(con, name, **options) for con in cons]

    coupled = group(1.0, "global_efficiency")
    test = mrc.stats.compare(coupled, group(0.0, "global_efficiency"), paired=True)
    assert test.to_data_frame(significant=True)["region"].tolist() == ["whole graph"]
    report = mrc.make_report(hub_activity(), [test, coupled[0]])
    report.save(tmp_path / "report.html", open_browser=False)
    with pytest.raises(ValueError, match="different settings for density"):
        mrc.stats.compare(coupled, group(0.0, "global_efficiency", density=0.5))
