import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

from statera.resources import PROTOCOL


@pytest.fixture(scope="session", params=["cpython", "micropython"])
def peer(request):
    """Ask the board's code under one interpreter: peer("recode", data) -> the words of its answer."""
    if request.param == "micropython" and not importlib.util.find_spec("micropython_unix"):
        pytest.skip("MicroPython is not installed for this platform")
    options = ["-m", "micropython_unix", "-X", "heapsize=4M"] if request.param == "micropython" else ["-u"]
    command = [sys.executable, *options, str(Path(__file__).with_name("codec_peer.py"))]
    paths = dict.fromkeys(["MICROPYPATH", "PYTHONPATH"], str(PROTOCOL.parent))
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | paths) as process:

        def ask(verb, data):
            process.stdin.write(f"{verb} {data.hex()}\n".encode())
            process.stdin.flush()
            return process.stdout.readline().decode().split()

        yield ask
