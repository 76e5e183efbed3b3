import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from viz_helpers import result, symmetric

import mne_roicouple as mrc
from mne_roicouple.results.containers import make_container
from mne_roicouple.results.edges import Edges
from mne_roicouple.results.subjects import as_results, common_layout, stack_subjects

NAMES = ["a", "b", "c", "d"]


def stacked(subjects):
    results = as_results("subjects", subjects)
    return stack_subjects(common_layout({"subjects": results}), results)


def net_flows(seeds, order=range(4)):
    names = [NAMES[k] for k in order]
    matrices = (symmetric(4, seed, sign=-1)[np.ix_(order, order)] for seed in seeds)
    return [result(matrix, names, "trgc") for matrix in matrices]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.permutations(range(4)))
def test_the_order_of_regions_changes_no_test(order):
    first = net_flows(range(3))
    plain = net_flows(range(3, 6))
    reordered = net_flows(range(3, 6), order)

    def tables(second):
        tests = [mrc.stats.compare(first), mrc.stats.compare(second)]
        tests = [mrc.stats.combine(tests), mrc.stats.compare(first, second)]
        return pd.concat(test.to_data_frame() for test in tests)

    pd.testing.assert_frame_equal(tables(reordered), tables(plain))


def test_power_and_chosen_pairs_are_matched_by_name():
    power = mrc.ROIPower(np.array([[1.0], [2.0], [3.0]]), np.array([10.0]), NAMES[:3])
    assert_array_equal(stacked([power, power.pick(["c", "a", "b"])])[1], power.data)

    def chosen(names, indices, values):
        edges = Edges.checked(list(names), indices)
        return make_container(np.array(values), edges, "gc", {})

    first = chosen("abc", (["a", "c"], ["b", "b"]), [1.0, 2.0])
    second = chosen("cab", (["c", "a"], ["b", "b"]), [20.0, 10.0])
    assert_array_equal(stacked([first, second]), [[1, 2], [10, 20]])
    with pytest.raises(ValueError, match="different pairs"):
        stacked([first, chosen("cab", ([0, 2], [1, 1]), [1.0, 2.0])])


@pytest.mark.parametrize(
    "collect", [list, iter, pd.Series, lambda items: np.array(items, dtype=object)]
)
def test_snippets_without_a_value_are_skipped(collect):
    snippets = np.array([[1, np.nan, np.nan], [3, 5, np.nan], [-np.inf, 7, np.nan]])
    edges = Edges(NAMES, np.array([[0, 0, 0], [1, 2, 3]]))
    con = make_container(snippets, edges, "gc", {})
    assert_array_equal(stacked(collect([con, con])), [[2, 6, np.nan]] * 2)
