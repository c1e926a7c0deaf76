"""Evaluations by a simulator on the workers of a Dask cluster."""

import contextlib
import math
import os
import socket
import tempfile
import threading
import time
import uuid
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdfo_py import EvaluationFailed
from pdfo_py.formats.condor import tags
from pdfo_py.formats.condor.database import Database
from pdfo_py.formats.messages import InputError, Place, say
from pdfo_py.formats.text import Text
from pdfo_py.programs.nodes import RemoteNode, Worker, find_command, is_this_machine
from pdfo_py.programs.processes import Launcher, Stopped
from pdfo_py.programs.simulator import Exchange

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 0.5
FILE_NAMES = ("config.xml", "input.txt", "output.txt")
# On a worker: each run's exchange, so that it can learn from its evaluations and be stopped.
_exchanges: dict[str, Exchange] = {}


@dataclass(frozen=True)
class ClusterJob:
    """What a worker needs to know. It need not share a file system with the master."""

    nodes: list[RemoteNode]
    directory: str  # a Path of Windows cannot be unpickled on Linux, nor the other way round
    names: tuple[str, ...]
    poll: float
    timeout: float | None
    run: str

    def simulate(self, design: list[float]) -> list[float]:
        exchange, node = self._exchange(), self._node()
        executable = tags.file_name(Text(node.executable, node.place))
        directory = Path(self.directory) if os.path.isdir(self.directory) else Path.cwd()
        command = find_command(executable, node.place, directory)
        with tempfile.TemporaryDirectory(prefix="pdfo-py-", ignore_cleanup_errors=True) as folder:
            xml, input, output = (Path(folder, name) for name in FILE_NAMES)
            worker = Worker(command, xml, input, output)
            worker.xml.write_bytes(node.xml)
            exchange.ask(worker, design)
            return exchange.answer(worker, directory=directory)

    def stop(self) -> None:
        self._exchange().launcher.stop()

    def _exchange(self) -> Exchange:
        new = Exchange(self.names, self.poll, Launcher(self.timeout))
        return _exchanges.setdefault(self.run, new)

    def _node(self) -> RemoteNode:
        """Return the <node> that names this worker, or else the master's description."""
        from distributed import get_worker

        worker = get_worker()
        aliases = {worker.ip, str(worker.name).lower(), socket.gethostname().lower()}
        for node in self.nodes[:-1]:
            if node.address.lower() in aliases:
                return node
            if is_this_machine(node.address) and is_this_machine(worker.ip):
                return node
        return self.nodes[-1]


def import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install pdfo-py's 'cluster' extra") from None
    return distributed


class ClusterSimulators:
    """Forwards each calling thread's point to Dask, and stores the result in the database."""

    def __init__(
        self, address: str, nodes: list[RemoteNode], database: Database, launcher: Launcher
    ) -> None:
        config = database.config
        self.address, self.database, self.launcher = address, database, launcher
        self.job = ClusterJob(
            nodes,
            os.getcwd(),
            config.indexes,
            config.parameters.poll,
            launcher.timeout,
            uuid.uuid4().hex,
        )
        self.dask = import_dask()
        self._threads, self._counted_at = 0, -math.inf

    def open(self, cleanup: contextlib.ExitStack) -> None:
        try:
            self.client = self.dask.Client(
                self.address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise Place("--scheduler").error(f"cannot connect to {self.address}: {error}") from None
        cleanup.callback(self._close)
        if not self.capacity():
            say(f"waiting for a worker to join {self.address}")

    def capacity(self) -> int:
        """Return how many threads the cluster has now. Workers come and go."""
        if time.monotonic() - self._counted_at > RECOUNT_SECONDS:
            self._threads = sum(self.client.nthreads().values())
            self._counted_at = time.monotonic()
        return self._threads

    def __call__(self, design: list[float]) -> list[float]:
        future = self.client.submit(self.job.simulate, design, pure=False)
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        while not finished.wait(0.1) and not future.done():
            if self.launcher.stopped.is_set():
                raise Stopped
        try:
            row = design + future.result()
        except self.dask.KilledWorker:
            raise EvaluationFailed("each worker that tried it died") from None
        except CancelledError:
            raise ConnectionError(f"the scheduler at {self.address} was lost") from None
        except (ImportError, AttributeError, RuntimeError) as error:  # Dask could not load the job
            raise InputError(f"each machine needs this version of pdfo-py: {error}") from None
        self.database.add(row)
        return row

    def _close(self) -> None:
        if self.client.status == "running":
            with contextlib.suppress(OSError):
                self.client.run(self.job.stop, on_error="ignore")
        self.client.close()
