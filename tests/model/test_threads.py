from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_limits

from qiskit_maxkcut.model.threads import one_blas_thread


def test_the_users_blas_setting_returns_after_nested_limits_and_an_error(blas_threads):
    with threadpool_limits(2, "blas"):
        with pytest.raises(KeyError), one_blas_thread():
            with one_blas_thread():
                assert blas_threads() == {1}
            assert blas_threads() == {1}
            raise KeyError
        assert blas_threads() == {2}


@pytest.mark.parametrize("leaving_order", [(0, 1), (1, 0)])
def test_the_setting_returns_after_two_threads_overlap(leaving_order, blas_threads):
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        holders = [(thread, one_blas_thread()) for thread in (first, second)]
        for thread, limit in holders:
            thread.submit(limit.__enter__).result()
            assert blas_threads() == {1}
        for thread, limit in (holders[index] for index in leaving_order):
            thread.submit(limit.__exit__, None, None, None).result()
        assert blas_threads() == {2}
        with threadpool_limits(1, "blas"):  # Neither living thread has kept control.
            assert blas_threads() == {1}
