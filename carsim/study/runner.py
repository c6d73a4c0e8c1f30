"""Run the trials that a folder lacks, and store each as it finishes."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack
from itertools import islice
from typing import Any, NamedTuple

from carsim.study.cluster import dask_pool
from carsim.study.errors import StudyError
from carsim.study.executors import Pool, local_pool, usable_cores
from carsim.study.folder import Folder
from carsim.study.outcome import Outcome
from carsim.study.plan import Trial
from carsim.study.progress import listener
from carsim.study.trial import Task, run_trial
from carsim.study.warmup import compile_kernels

POLL_SECONDS = 0.5

log = logging.getLogger("carsim")


class Job(NamedTuple):
    """A trial, with the study that it belongs to and that study's task for each policy."""

    folder: Folder
    tasks: dict[str, Task]
    trial: Trial


class Runner(ExitStack):
    """Runs trials. Its workers start when they are first needed, and end with the `with` block."""

    def __init__(
        self,
        resume_advice: str,
        progress: Callable[[int, int], object] | None,
        workers: int | None,
        scheduler: Any,
        on_news: Callable[[str], object] | None = None,
    ) -> None:
        super().__init__()
        self._resume_advice = resume_advice
        self._progress = progress or (lambda finished, planned: None)
        self._on_news = on_news
        self._workers = workers or usable_cores()
        self._scheduler = scheduler
        self._pool: Pool | None = None
        self._planned = 0
        self._finished = 0
        self._found = 0

    def run(self, jobs: Sequence[Job]) -> None:
        """See to it that the trials of all these jobs are stored."""
        missing = [job for job in jobs if job.folder.find(job.trial) is None]
        self._found += len(jobs) - len(missing)
        if not missing:
            return
        pool = self._pool = self._pool or self._start(len(jobs), missing[-1])
        self._planned += len(missing)
        self._progress(self._finished, self._planned)
        try:
            for job, outcome in self._outcomes(pool, iter(missing)):
                self._save(job, outcome)
        except pool.losses as error:
            raise self._stopped("a worker died, perhaps for lack of memory") from error
        except CancelledError as error:
            raise self._stopped("the scheduler went away or cancelled a trial") from error

    def _start(self, trials: int, sample: Job) -> Pool:
        if self._found:
            log.info("Resuming: %d trials are already stored.", self._found)
        if self._scheduler is not None:
            return self.enter_context(dask_pool(self._scheduler, log.warning))
        self.callback(listener.reset, listener.set(self._on_news))
        workers = min(self._workers, trials)
        pool = self.enter_context(local_pool(workers))
        if workers > 1:
            compile_kernels(sample.tasks, sample.folder.settings)
        return pool

    def _outcomes(self, pool: Pool, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        running: dict[Future[Outcome], Job] = {}
        submit: Callable[..., Future[Outcome]] = pool.executor.submit
        try:
            while True:
                for job in islice(jobs, max(pool.window() - len(running), 0)):
                    task = job.tasks[job.trial.policy]
                    running[submit(run_trial, task, job.folder.settings, job.trial)] = job
                if not running:
                    return
                # Waking up now and then lets Ctrl-C through on Windows, and a cluster grow.
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
                self._pass_on_news(pool)
        except (Exception, KeyboardInterrupt):
            # Other trials may have finished in the same moment.
            for future, job in running.items():
                if future.done() and not future.cancelled() and not future.exception():
                    yield job, future.result()
            raise

    def _pass_on_news(self, pool: Pool) -> None:
        while pool.news and pool.news.poll():
            news = pool.news.recv()
            if self._on_news:
                self._on_news(news)

    def _save(self, job: Job, outcome: Outcome) -> None:
        try:
            job.folder.save(job.trial, outcome)
        except OSError as error:
            raise self._stopped(f"a trial could not be stored: {error.strerror}") from error
        self._finished += 1
        self._progress(self._finished, self._planned)

    def _stopped(self, cause: str) -> StudyError:
        return StudyError(f"{cause}.{self._resume_advice}")
