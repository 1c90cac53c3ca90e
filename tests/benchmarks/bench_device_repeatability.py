"""Each of the paper's six artefacts, set down and measured ten times on one calibration of a virtual rig."""

import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hil_tests.harness import HEIGHTS_MM, SPHERE_MM, VirtualBoard

REPEATS = 10
PROTOTYPE_UM = {1: 24, 2: 116, 3: 61, 4: 54, 5: 123, 6: 142}


def row(artefact):
    with (
        tempfile.TemporaryDirectory() as flash,
        VirtualBoard(Path(flash), 200 + artefact, (artefact, 0, 0)) as board,
    ):
        board.call("cog.calibrate")
        times_s, heights_mm = [board.truth()["time_s"]], []
        for _ in range(REPEATS):
            result = board.call("cog.measure", sphere_diameter_mm=SPHERE_MM if artefact == 1 else 0)
            heights_mm.append(result["height_mm"])
            times_s.append(board.truth()["time_s"])
        missed = board.truth()["missed_samples"]
    scatter_um = 1000 * statistics.stdev(heights_mm)
    longest_s = max(end - start for start, end in zip(times_s, times_s[1:], strict=False))  # noqa: RUF007
    text = (
        f"| {artefact} | {scatter_um:.1f} | {PROTOTYPE_UM[artefact]} | {times_s[0] / 60:.1f} "
        f"| {longest_s / 60:.1f} | {missed} of {10 * times_s[-1]:.0f} |"
    )
    assert scatter_um <= 20 and longest_s <= 360 and not missed, text
    return text


def run():
    with ThreadPoolExecutor(2) as pool:
        rows = list(pool.map(row, HEIGHTS_MM))
    head = (
        "| Artefact | Standard deviation, µm (target 20) | The real prototype's, µm "
        "| Homing and calibration, min | Longest measurement, min (target 6) "
        "| ADC samples missed |\n|---|---|---|---|---|---|\n"
    )
    return head + "\n".join(rows)
