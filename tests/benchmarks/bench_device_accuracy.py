"""`statera cog measure --sim` on the paper's six artefacts, each on 20 rigs, against Table 2's geometry."""

import io
import json
import math
import multiprocessing
import statistics
from contextlib import redirect_stderr, redirect_stdout

from hil_tests.harness import HEIGHTS_MM
from statera.cli.app import main

RIGS = 20
PROTOTYPE_UM = {1: 148, 2: 129, 3: 358, 4: 18, 5: 251, 6: -262}


def measure(seed):
    """The error in µm. Every run draws and calibrates a rig of its own."""
    artefact = seed // RIGS + 1
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main(["cog", "measure", "--sim", "--seed", str(seed), "--artefact", str(artefact), "--json"])
        except SystemExit as stop:
            assert not stop.code, err.getvalue()
    result = json.loads(out.getvalue())
    return 1000 * (result["height_mm"] - HEIGHTS_MM[artefact])


def run():
    with multiprocessing.get_context("spawn").Pool(min(4, multiprocessing.cpu_count())) as pool:
        outcomes = pool.map(measure, range(6 * RIGS), chunksize=1)
    lines = [
        "| Artefact | Height, mm | Mean error, µm | Rms error, µm | Largest error, µm (target 100) "
        "| The real prototype's error, µm |",
        "|---|---|---|---|---|---|",
    ]
    for artefact, height_mm in HEIGHTS_MM.items():
        errors = outcomes[(artefact - 1) * RIGS : artefact * RIGS]
        rms = math.sqrt(statistics.mean(error**2 for error in errors))
        lines.append(
            f"| {artefact} | {height_mm:.3f} | {statistics.mean(errors):+.1f} | {rms:.1f} "
            f"| {max(map(abs, errors)):.0f} | {PROTOTYPE_UM[artefact]:+} |"
        )
    text = "\n".join(lines)
    assert max(map(abs, outcomes)) < 100, text
    return text
