"""Threads and the progress bar."""

import subprocess
import sys
import threading
import time

import numba
import pytest

from wsnlib.base.work import in_threads, side_by_side


def test_progress_bar_only_on_long_work():
    code = """
import os, sys, time
del os.environ["TQDM_DISABLE"]
import wsnlib
scenario = wsnlib.Scenario(sensors=4)
wsnlib.simulate(scenario, 9, rules="cr")
sys.stderr.write("quick")
wsnlib.base.work.DELAY = 0.1
slow = lambda _, bits: time.sleep(0.1) or bits[:, 0]
wsnlib.sweep(scenario, "snr_db", [0, 1], slow, runs=20, pf=0.5)
"""
    stderr = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert stderr.startswith("quick") and "50%|" in stderr


def test_the_users_program_may_still_choose_its_start_method():
    code = """
import multiprocessing, threading, wsnlib
wsnlib.simulate(wsnlib.Scenario(sensors=4), 9, rules="cr")
multiprocessing.set_start_method("spawn")
print(threading.active_count())
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "1"


@pytest.fixture
def four_threads(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 4)


def test_two_jobs_side_by_side_share_the_threads(four_threads):
    both = threading.Barrier(2, timeout=30)

    def name_of_thread(_):
        time.sleep(0.01)
        return threading.current_thread().name

    def threads_used(job):
        both.wait()
        names = in_threads(name_of_thread, range(12))
        both.wait()
        return job, len(set(names))

    assert side_by_side(threads_used, "ab") == [("a", 2), ("b", 2)]


def test_an_error_in_one_job_soon_ends_the_other(four_threads):
    both = threading.Barrier(2, timeout=30)
    deadline = time.monotonic() + 30

    def work(fails):
        both.wait()
        if fails:
            raise KeyboardInterrupt
        while time.monotonic() < deadline:
            in_threads(time.sleep, [0.01])

    with pytest.raises(KeyboardInterrupt):
        side_by_side(work, [True, False])
    assert time.monotonic() < deadline
