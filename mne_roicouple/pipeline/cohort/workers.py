"""Run jobs in this process, in joblib's processes, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import joblib
from joblib.externals.loky import BrokenProcessPool

from ..._utils.checks import import_extra
from ..._utils.messages import describe_error, say
from ..._utils.wording import option
from .jobs import Job, JobOutcome, run_job

if TYPE_CHECKING:
    from distributed import Client

Outcomes = Generator[tuple[Job, JobOutcome], None, None]
Runner = Callable[[list[Job], Path], Outcomes]

_CONNECT_SECONDS = 5


def _death() -> JobOutcome:
    return JobOutcome(
        error="The worker died on this recording, most likely for lack of memory. Use "
        f"fewer workers, or lower the rate with {option('resample')}."
    )


def _serially(jobs: list[Job], staging: Path) -> Outcomes:
    for job in jobs:
        yield job, run_job(job, staging)


def _numbered(number: int, job: Job, staging: Path) -> tuple[int, JobOutcome]:
    return number, run_job(job, staging)


def _in_processes(n_jobs: int, jobs: list[Job], staging: Path) -> Outcomes:
    """Share the jobs between processes, and survive the death of one."""
    waiting = dict(enumerate(jobs))

    def attempt(numbers: list[int]) -> Outcomes:
        parallel = joblib.Parallel(
            n_jobs, backend="loky", return_as="generator_unordered", batch_size=1
        )
        results = parallel(
            joblib.delayed(_numbered)(number, jobs[number], staging)
            for number in numbers
        )
        try:
            for number, outcome in results:
                yield waiting.pop(number), outcome
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of tasks cancelled on purpose
                results.close()

    while waiting:
        try:
            yield from attempt(list(waiting))
        except BrokenProcessPool:
            say("A worker died. The recordings in progress are tried again one by one.")
            for number in list(waiting)[:n_jobs]:
                try:
                    yield from attempt([number])
                except BrokenProcessPool:
                    yield waiting.pop(number), _death()


def _attempt_on_cluster(
    client: "Client", jobs: list[Job], staging: Path
) -> Generator[tuple[Job, JobOutcome], None, list[Job]]:
    """Hand jobs to Dask, and return those that it blames for the death of workers."""
    import distributed

    blamed = []
    futures = client.map(run_job, jobs, staging=staging, pure=False)
    waiting = dict(zip(futures, jobs))
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                future.release()
                blamed.append(waiting.pop(future))
                continue
            except Exception as error:  # `run_job` itself raises nothing
                if client.status != "running" or future.cancelled():
                    raise ConnectionError(
                        "The connection to the Dask scheduler was lost. Finished "
                        "recordings are kept; start the cluster and run again."
                    ) from error
                outcome = JobOutcome(error=f"On the cluster: {describe_error(error)}")
            future.release()
            yield waiting.pop(future), outcome
    finally:
        if waiting and client.status == "running":
            client.cancel(list(waiting))
    return blamed


def _on_cluster(client: "Client", jobs: list[Job], staging: Path) -> Outcomes:
    """Run the jobs with Dask, which gives those of a dead worker to another one."""
    if not client.nthreads():
        say("The cluster has no worker yet; the recordings wait for one.")
    blamed = yield from _attempt_on_cluster(client, jobs, staging)
    if len(blamed) == 1:
        yield blamed[0], _death()
    elif blamed:  # Dask also blames those that were only waiting on the dead worker
        say("Workers died. The recordings that they held are tried again one by one.")
        for job in blamed:
            yield from _on_cluster(client, [job], staging)


def _connect(address: str) -> "Client":
    distributed = import_extra("distributed", "dask[distributed]")
    try:
        return distributed.Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "and pass the address that it prints, such as tcp://HOST:8786."
        ) from error


@contextmanager
def open_runner(
    n_jobs: int | None, scheduler: "str | Client | None"
) -> Iterator[Runner]:
    """Yield the function that runs jobs, and yields each as it ends."""
    if isinstance(scheduler, str):
        with closing(_connect(scheduler)) as client:
            yield partial(_on_cluster, client)
    elif scheduler is not None:
        yield partial(_on_cluster, scheduler)
    elif (count := joblib.effective_n_jobs(n_jobs or 1)) > 1:
        yield partial(_in_processes, count)
    else:
        yield _serially
