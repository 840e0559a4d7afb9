"""Files that are named after a process, as `purpose,host,id,start time,anything`, and whether that process lives."""

import os
import socket
import time
from pathlib import Path
from urllib.parse import quote

_START_TOLERANCE = 2.0  # s by which two readings of a process's start time may differ


def this_host() -> str:
    return quote(socket.gethostname(), safe="")


def process_mark() -> str:
    """The start time tells a process from a later one that is given the same id."""
    import psutil  # here, as `import roamgym` should not wait for it

    return f"{this_host()},{os.getpid()},{psutil.Process().create_time():.0f}"


def is_abandoned(path: Path, expiry: float) -> bool:
    """Another machine's process cannot be seen. It counts as gone once its file has not changed for `expiry` s."""
    import psutil

    _, host, pid, started, *_ = path.name.split(",")
    if host != this_host():
        return time.time() - path.stat().st_mtime >= expiry
    try:
        process = psutil.Process(int(pid))
        is_same = abs(process.create_time() - float(started)) < _START_TOLERANCE
        return bool(not is_same or process.status() == psutil.STATUS_ZOMBIE)
    except (psutil.Error, ValueError):
        return True
