"""Ctrl-C ends the process, whatever it is in the middle of."""

import signal
import subprocess
import sys

import pytest

SCRIPT = """
import hashlib, os, signal, threading, time
from ripple_prob.cli.interruption import ending_on_ctrl_c

def ready():
    print("ready", flush=True)

def in_native_code():
    threading.Timer(0.2, ready).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # many minutes in one call

def with_a_busy_thread():
    threading.Thread(target=time.sleep, args=(600,)).start()
    ready()
    time.sleep(600)

def turned_into_another_error():
    try:
        ready()
        time.sleep(600)
    except KeyboardInterrupt:
        raise ImportError("initialization failed")

def swallowed():
    class Slow:
        def __del__(self):
            ready()
            time.sleep(600)
    Slow()
    time.sleep(600)

def ignored():
    os.kill(os.getpid(), signal.SIGINT)
    ready()

signal.signal(signal.SIGINT, signal.{handler})
with ending_on_ctrl_c():
    {work}()
"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs signals"),
]


@pytest.mark.parametrize(
    "work", ["in_native_code", "with_a_busy_thread", "turned_into_another_error", "swallowed"]
)
def test_ctrl_c_ends_the_process_quietly(work):
    command = [sys.executable, "-c", SCRIPT.format(handler="default_int_handler", work=work)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert process.stderr.read() == ""
        finally:
            process.kill()


def test_a_background_job_goes_on_ignoring_it():
    command = [sys.executable, "-c", SCRIPT.format(handler="SIG_IGN", work="ignored")]
    assert subprocess.check_output(command, text=True) == "ready\n"
