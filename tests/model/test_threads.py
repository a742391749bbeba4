import pytest
import scipy.linalg  # noqa: F401  (loads the second BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from qiskit_maxkcut.model.threads import one_blas_thread


def blas_threads():
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


def test_the_users_blas_setting_returns_after_nested_limits_and_an_error():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with pytest.raises(KeyError), one_blas_thread():
            with one_blas_thread():
                assert blas_threads() < before
            assert blas_threads() < before
            raise KeyError
        assert blas_threads() == before
