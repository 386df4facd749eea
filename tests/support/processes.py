"""Wait for processes that a test has started."""

import time

import psutil


def wait_until(condition, timeout_s=120):
    """Return True once ``condition()`` is true, or False after ``timeout_s`` seconds."""
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for_exit(processes):
    return wait_until(lambda: not any(map(is_running, processes)), timeout_s=30)
