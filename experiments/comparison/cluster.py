"""Playing jobs on a Dask cluster."""

import contextlib
import importlib.metadata
import itertools
import threading
import uuid
from collections.abc import Generator, Iterator
from typing import Any

from ...configs.errors import ConfigError, require_extra
from .jobs import Job
from .parcel import Parcel
from .pool import Player
from .record import Record

_CONNECT, _FIRST_WORKER = 10, 60  # s to wait

# On a Dask worker: a player for each run and thread. A later run must not find this one's modules imported.
_players: dict[tuple[str, int], Player] = {}


def play_on_cluster(jobs: Iterator[Job], address: str) -> Generator[Record, None, None]:
    """Records as they finish. Dask itself plays a lost worker's episodes again on another."""
    require_extra("cluster", "--cluster", "distributed")
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise ConfigError(f"--cluster {address}: no Dask scheduler answers there ({cause})") from None
    run, parcels = uuid.uuid4().hex, dict[int, Parcel]()
    running: dict[Any, Job] = {}
    with client:
        _check_workers(client, address)
        finished = distributed.as_completed(loop=client.loop)
        try:
            while True:
                # Only a few jobs are ahead of the workers, so that memory does not grow with the suite.
                for job in itertools.islice(jobs, max(2 * sum(client.nthreads().values()) + 2 - len(running), 0)):
                    if job.key[0] not in parcels:
                        parcels[job.key[0]] = job.parcel.filled()
                    future = client.submit(_play, run, _Opaque(job._replace(parcel=parcels[job.key[0]])), pure=False)
                    running[future] = job
                    finished.add(future)
                if not running:
                    return
                job = running.pop(future := next(finished))
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    yield Record.of(job.key, None, None, "it kept killing the cluster's workers")
        except (OSError, distributed.CancelledError) as cause:
            raise ConfigError(f"--cluster {address}: the connection was lost ({cause}); run again to go on") from None
        finally:
            with contextlib.suppress(Exception):  # the cluster may be gone, and its players with it
                client.cancel(list(running))
                client.run(_close, run)


class _Opaque:
    """Dask looks inside tuples and dictionaries for its own keys. It leaves this alone."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER)
    except TimeoutError:
        raise ConfigError(f"--cluster {address}: no worker has joined in {_FIRST_WORKER} s") from None
    ours = importlib.metadata.version("roamgym")
    for worker, theirs in client.run(importlib.metadata.version, "roamgym", on_error="return").items():
        if theirs != ours:
            has = f"roamgym {theirs}" if isinstance(theirs, str) else "no roamgym"
            raise ConfigError(f"--cluster {address}: the worker {worker} has {has}, but this is {ours}")


def _play(run: str, wrapped: _Opaque) -> Record:
    return _players.setdefault((run, threading.get_ident()), Player()).play(wrapped.job)


def _close(run: str) -> None:
    for key in [key for key in list(_players) if key[0] == run]:
        _players.pop(key).close()
