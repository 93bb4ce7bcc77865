import time


def wait_until(condition, seconds=120):
    """The limit only keeps a failure from hanging the suite."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found
