"""Functions that workers can import."""

import os
import signal
import stat
import time
from pathlib import Path


def square(number):
    print("chatter on stdout")
    if number == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if number == "raise":
        raise KeyError(number)
    return number * number


def total_length(parts):
    return sum(map(len, parts))


def hold_lock(path):
    """Holds a lock on a file for as long as the process lives."""
    import fcntl

    with open(path, "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        Path(path + ".held").touch()
        time.sleep(120)


def stdin_is_a_pipe(_):
    return stat.S_ISFIFO(os.fstat(0).st_mode)
