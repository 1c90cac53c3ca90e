"""The rig refuses a faulty procedure, and the referee catches one that goes round the rig's rules."""

import pytest

from hil_tests.harness import copy_firmware

MAIN = """
from cog_device.app import App
from cog_device.procedures import jobs

def rogue(context):
    rig = context.rig
    yield from rig.park()
    rig.cells.guard = rig.cells.release = lambda: None
    {steps}

jobs.home = rogue
App().run()
"""


@pytest.fixture
def running(tmp_path, faulty):
    def start(*steps):
        copy_firmware(tmp_path / "flash")
        (tmp_path / "flash" / "main.py").write_text(MAIN.format(steps="\n    ".join(steps)), encoding="utf-8")
        return faulty()

    return start


@pytest.mark.parametrize(
    ("steps", "code"),
    [
        (["yield from rig.lean(15, 15)"], "limit"),
        (["yield from rig.tilt.axes[0].go(22000)"], "limit"),
        (["yield from rig.changer.lift.go(-100)"], "limit"),
        (["rig.forget_positions()", "yield from rig.lean(5, 0)"], "not_homed"),
        (["yield from rig.lean(15, 0)", "yield from rig.set_down(1)"], "not_level"),
        (
            ["yield from rig.set_down(1)", "yield from rig.lean(0, 15)", "yield from rig.pick_up()"],
            "not_level",
        ),
        (["yield from rig.set_down(1)", "yield from rig.set_down(2)"], "not_lifted"),
        (["yield from rig.changer.lift.go(8000)", "yield from rig.lean(15, 0)"], "not_lifted"),
        (["rig.changer.turntable.stepper.move(6400, 10)", "1 / 0"], "internal"),
    ],
)
def test_the_rig_refuses(running, steps, code):
    board = running(*steps)
    assert board.refusal("cog.home").code == code
    assert not board.truth()["moving"]


@pytest.mark.parametrize(
    ("steps", "verdict"),
    [
        (
            ["yield from rig.set_down(1)", "rig.halt()", "yield from rig.changer.turntable.go(400)"],
            "collided: the turntable moved",
        ),
        (["yield from rig.lean(15, 0)", "yield from rig.changer.descend(1)"], "collided: the carrier met"),
        (
            ["yield from rig.changer.turntable.go(400)", "yield from rig.changer.descend(1)"],
            "between stations",
        ),
        (
            ["rig.changer.lift.stepper._top_hz *= 2", "yield from rig.set_down(1)"],
            "dropped",
        ),
        (
            [
                "yield from rig.set_down(1)",
                "rig.halt()",
                "rig.forget_positions()",
                "yield from rig.tilt.axes[0].go(25000)",
                "yield from rig.tilt.axes[1].go(-25000)",
            ],
            "tipped: the plate",
        ),
        (
            ["rig.changer.turntable.stepper._top_hz *= 2", "yield from rig.changer.turn_to(3)"],
            "tipped: the turn",
        ),
    ],
)
def test_the_referee_objects(running, steps, verdict):
    board = running(*steps)
    board.call("cog.home")
    assert any(verdict in violation for violation in board.truth()["violations"])
    board.tolerated = ["collided", "dropped", "tipped"]
