"""Run chunks of a stack through joblib, with a progress bar and no surplus of threads."""

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import attrs
import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from skfda_robust._typing import Array

T = TypeVar("T")

# A chunk's scores should stay in the processor's cache.
_CHUNK_FLOATS = 2**20
# Below this size, waking BLAS threads costs more than they save.
_SMALL_DESIGN = 2**22


@attrs.frozen
class Runner:
    """How to spread work, and whether to show its progress."""

    n_jobs: int | None = None
    verbose: bool = False
    unit: str = "chunk"

    @property
    def n_workers(self) -> int:
        """The number of tasks that run at once."""
        return int(effective_n_jobs(self.n_jobs))

    def map(self, function: Callable[[Any], T], tasks: Sequence[Any], title: str) -> Iterator[T]:
        """Give the result of each task, in order."""
        with self._progress(len(tasks), title) as bar:
            for result in self._results(function, tasks):
                if bar is not None:
                    bar.update()
                yield result

    def _results(self, function: Callable[[Any], T], tasks: Sequence[Any]) -> Iterator[T]:
        if self.n_workers == 1:
            yield from map(function, tasks)
            return
        calls = (delayed(_run_on_one_thread)(function, task) for task in tasks)
        # Where a backend gives all results at once, the bar jumps to its end.
        gradual = self.verbose and get_active_backend()[0].supports_return_generator
        with _ONE_THREAD.hold():  # Workers that are threads may not set this limit themselves.
            yield from Parallel(self.n_jobs, return_as="generator" if gradual else "list")(calls)

    def _progress(self, total: int, title: str) -> Any:
        if not self.verbose:
            return nullcontext()
        from tqdm.auto import tqdm

        return tqdm(total=total, desc=title, unit=self.unit)


def chunks(n_rows: int, floats_per_row: int, at_least: int = 1) -> list[Array]:
    """Cut a stack into chunks of bounded memory."""
    count = max(at_least, -(-n_rows * floats_per_row // _CHUNK_FLOATS))
    return np.array_split(np.arange(n_rows), min(count, n_rows))


def threads_for(n_floats: int) -> Any:
    """Give a context that holds BLAS to one thread if a design of this size is small."""
    return _ONE_THREAD.hold() if n_floats < _SMALL_DESIGN else nullcontext()


class _OneThread:
    """The limit is global to a process, so it lasts until its last holder lets go."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0

    @functools.cached_property
    def _controller(self) -> ThreadpoolController:
        return ThreadpoolController()

    @contextmanager
    def hold(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.restore_original_limits()


_ONE_THREAD = _OneThread()


def _run_on_one_thread(function: Callable[[Any], T], task: Any) -> T:
    with _ONE_THREAD.hold():
        return function(task)
