"""Sixteen Dask workers, a simulator that is slow and unreliable, and a worker that is killed."""

import multiprocessing
import os
import random
import time
from logging import FATAL

import dask
import numpy as np
import psutil
from distributed import Client, LocalCluster

import pdfo_py

WORKERS = 16
KILL_AFTER = 80  # evaluations: about half of the run


def simulate(x, best):
    time.sleep(random.uniform(0.05, 0.25))
    if random.random() < 0.05:
        raise RuntimeError("the mesher crashed")
    return np.sum((x - best) ** 2) + 0.1 * np.sum((x - best) ** 4)


def main():
    if "forkserver" in multiprocessing.get_all_start_methods():  # a quick start; Windows has none
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=WORKERS, threads_per_worker=1, silence_logs=FATAL, **local
        ) as cluster,
        Client(cluster) as client,
    ):
        address, pid = client.run(os.getpid).popitem()

        def sabotage(intermediate_result):
            if intermediate_result.nfev == KILL_AFTER:
                psutil.Process(pid).kill()  # Dask reruns its point, and starts another worker
                print(f"killed the worker at {address}")

        result = pdfo_py.solve(
            simulate,
            np.zeros(4),
            args=(np.array([1.0, 2.0, 3.0, 4.0]),),
            workers=client,
            catch=RuntimeError,
            timeout=60,
            callback=sabotage,
        )
    print(result.message)
    print(f"{result.nfev} evaluations, of which {result.nfail} failed")
    print("x =", *result.x.round(4))


if __name__ == "__main__":
    main()
