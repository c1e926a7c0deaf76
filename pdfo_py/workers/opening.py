"""Choosing the pool that suits the option `workers`."""

import concurrent.futures
import sys
from collections.abc import Callable

import loky

from ..evaluation import Evaluator
from ..options import CheckedOptions
from .executor import ExecutorPool, ProcessPool, ThreadPool
from .local import LocalPool
from .pool import Pool


def open_pool(evaluator: Evaluator, options: CheckedOptions, warn: Callable[[str], None]) -> Pool:
    workers, timeout = options.workers, options.timeout
    if isinstance(workers, int):
        return LocalPool(evaluator, workers, timeout)
    kind = _kind_of_pool(workers)
    if kind is ExecutorPool and timeout is not None:
        warn(
            f"a {type(workers).__name__} does not tell when an evaluation starts, so timeout "
            "counts from its submission, with any time that it waits in a queue"
        )
    return kind(evaluator, workers, timeout, unlimited=options.max_pending is not None)


def _kind_of_pool(executor: object) -> type[ExecutorPool]:
    if isinstance(executor, concurrent.futures.ThreadPoolExecutor):
        return ThreadPool
    if isinstance(executor, concurrent.futures.ProcessPoolExecutor | loky.ProcessPoolExecutor):
        return ProcessPool
    if "distributed" in sys.modules:  # it is optional, and slow to import
        from .dask_pool import DASK_TYPES, DaskPool

        if isinstance(executor, DASK_TYPES):
            return DaskPool
    return ExecutorPool
