import threading

import joblib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import ThreadpoolController, threadpool_info

from mne_roicouple._utils import threads
from mne_roicouple._utils.threads import blocks, n_threads, thread_map, use_threads


@given(st.integers(0, 200), st.integers(0, 50))
def test_blocks_cover_the_range_once(length, size):
    parts = [range(length)[block] for block in blocks(length, size)]
    assert [k for part in parts for k in part] == list(range(length))
    assert all(0 < len(part) <= max(1, size) for part in parts)


def test_n_jobs_sets_the_number_of_threads():
    meeting = threading.Barrier(3, timeout=60)

    def work(_):
        meeting.wait()
        blas = {i["num_threads"] for i in threadpool_info() if i["user_api"] == "blas"}
        return threading.get_ident(), n_threads(), max(blas, default=1)

    with use_threads(3):
        threads, nested, blas = map(set, zip(*thread_map(work, range(6))))
    assert (len(threads), nested, blas) == (3, {1}, {1})
    with use_threads(1):
        found = thread_map(lambda _: threading.get_ident(), range(4))
    assert set(found) == {threading.get_ident()}


def test_joblib_workers_share_the_cores():
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        assert joblib.Parallel(2)([joblib.delayed(n_threads)()]) == [1]


def test_ctrl_c_drops_the_remaining_work():
    begun, never = [], threading.Event()

    def work(k):
        begun.append(k)
        if k == 0:
            raise KeyboardInterrupt
        never.wait(0.05)

    with use_threads(2), pytest.raises(KeyboardInterrupt):
        thread_map(work, range(1000))
    assert len(begun) < 1000


@pytest.mark.parametrize(("limit", "expected"), [("2", 2), ("", 8), ("64", 8)])
def test_a_workers_limit_holds_where_no_blas_is_visible(monkeypatch, limit, expected):
    monkeypatch.setattr(
        threads, "_blas", lambda: ThreadpoolController().select(user_api="none")
    )
    monkeypatch.setattr(threads, "cpu_count", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", limit)
    assert threads.n_threads() == expected
    assert threads.thread_map(abs, [-1, -2, -3]) == [1, 2, 3]
