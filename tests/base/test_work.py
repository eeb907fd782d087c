"""Threads and the progress bar."""

import subprocess
import sys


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
