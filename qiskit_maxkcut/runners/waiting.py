"""Wait for a job or a simulation, with progress on show, and stop at Ctrl-C."""

import math
import multiprocessing
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any, TypeVar

from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.progress import ticking
from qiskit_maxkcut.noise.devices import explained

Result = TypeVar("Result")
# Work that was expected to fit in its limit is not thrown away for running this little over.
_GRACE = 1.15


def tell(message: str) -> None:
    """Print a line on standard error, at once."""
    print(message, file=sys.stderr, flush=True)


def or_warning(loss: str, work: Callable[..., Result], *arguments: Any) -> Result | None:
    """The result of ``work``, or None and a warning. Shots are paid for, and must not be lost."""
    try:
        return work(*arguments)
    except Exception as error:
        warnings.warn(f"{loss} {error}", stacklevel=3)
        return None


def result_of(job: Any, later: str, cancel: str) -> Any:
    """A job's result. ``later`` and ``cancel`` say what can be done with one that outlives us."""
    name = job.job_id()
    with ticking(f"Waiting for job {name}"), explained(f"No result came from job {name}", later):
        try:
            result = job.result()
        except KeyboardInterrupt:
            if later:
                tell(f"Stopped waiting. Job {name} is still queued or running. {later} {cancel}")
            raise
        except Exception as error:
            if ending := _ending(job):
                raise MaxKCutError(f"Job {name} {ending}, so it has no shots. {error}") from error
            raise
    if not result:
        raise MaxKCutError(f"Job {name} holds no result. It may have been deleted.")
    return result


def _ending(job: Any) -> str | None:
    with suppress(Exception):  # The first error then tells more.
        status = job.status()
        return {"CANCELLED": "was cancelled", "ERROR": "failed"}[getattr(status, "name", status)]
    return None


def in_worker(work: Callable[[], Result], limit: float, spent: float = 0.0) -> Result:
    """Do ``work`` in another process, which ends at Ctrl-C or when a ``limit`` is used up.

    Aer holds the interpreter until it is done, so nothing in its own process can show or stop it.
    """
    if multiprocessing.current_process().daemon:  # Such a process may start no other.
        return work()
    import loky

    worker = loky.ProcessPoolExecutor(1)
    try:
        return worker.submit(work).result(None if limit == math.inf else _GRACE * limit - spent)
    except TimeoutError:
        raise TooLargeError(
            f"The simulation was stopped, as it would take more than the limit of {limit:.3g} s. "
            "Sample a smaller graph or k, or raise max_seconds (--max-seconds)."
        ) from None
    except BrokenExecutor as error:
        raise MaxKCutError("The simulator died, perhaps for want of memory.") from error
    finally:
        worker.shutdown(kill_workers=True)
