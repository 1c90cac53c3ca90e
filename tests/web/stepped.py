"""A simulated campaign in a process of its own, which halts in each comparison until it gets a line."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from statera.campaign.api import run_campaign
from tests.campaign.jobs import TRIANGLE, WEIGHTS

HALTED = set()


@contextmanager
def stepped_run(store):
    command = [sys.executable, "-m", __name__, store]
    root = Path(__file__).resolve().parents[2]
    with subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        try:
            assert run.stdout.readline()
            yield run
        finally:
            run.kill()


def step(run):
    run.stdin.write(b"\n")
    run.stdin.flush()
    run.stdout.readline()


def halt(message, fraction):
    comparison, _, rest = message.partition(",")
    if rest.startswith(" cycle 3") and comparison not in HALTED:
        HALTED.add(comparison)
        print(comparison, flush=True)
        input()


if __name__ == "__main__":
    run_campaign(TRIANGLE, sim=True, weights=WEIGHTS, store=sys.argv[1], progress=halt)
