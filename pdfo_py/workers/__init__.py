"""Where evaluations run when they do not run in the caller's own process."""

from ..evaluation import Evaluator
from ..options import Options
from .executor import DaskPool, ExecutorPool
from .local import LocalPool
from .pool import Pool

__all__ = ["Pool", "open_pool"]


def open_pool(evaluator: Evaluator, options: Options) -> Pool:
    workers = options.workers
    if isinstance(workers, int):
        return LocalPool(evaluator, workers, options.timeout)
    kind = DaskPool if hasattr(workers, "nthreads") else ExecutorPool
    return kind(evaluator, workers, options.timeout, unlimited=options.max_pending is not None)
