"""The virtual board itself: the chips object to broken rules, and the physics is as imperfect as stated."""

import math

import numpy as np
import pytest

from virtual_board.artefacts import Artefact, from_table, seat
from virtual_board.cell import Cell
from virtual_board.chance import Chance
from virtual_board.chips.ads1232 import Ads1232Bank
from virtual_board.chips.scl3300 import Scl3300
from virtual_board.chips.ssd1306 import Ssd1306
from virtual_board.chips.tmc2209 import Motor
from virtual_board.referee import Referee
from virtual_board.rig import Rig

PINS = [(20 * math.cos(angle), 20 * math.sin(angle), 0.0) for angle in np.radians([150, 30, 270])]
# Frames as the open drivers list them.
MODE_4, STATUS, ACC_X, WHOAMI = map(bytes.fromhex, ["B4000338", "180000E5", "040000F7", "40000091"])


def ready_adc(referee):
    adc = Ads1232Bank(referee)
    adc.pdwn(1, 20_000)
    for period in range(1, 6):
        adc.convert([-2, 0x123456, 1e9], period * 100_000)
    return adc


def clock(adc, count, now_us=500_100):
    words = [0, 0, 0]
    for _ in range(count):
        adc.sclk(1, now_us)
        adc.sclk(0, now_us)
        words = [word << 1 | adc.dout(chip) for chip, word in enumerate(words)]
    return words


def test_the_adc_gives_twos_complement_clips_and_goes_high_on_clock_25():
    referee = Referee()
    adc = ready_adc(referee)
    assert adc.dout(0) == 0
    assert clock(adc, 24) == [0xFFFFFE, 0x123456, 0x7FFFFF]
    assert clock(adc, 1) == [1, 1, 1]
    adc.convert([0, 0, 0], 600_000)
    adc.convert([0, 0, 0], 700_000)
    assert (referee.violations, adc.missed) == ([], 1)


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda adc: (clock(adc, 24), adc.convert([0, 0, 0], 600_000)), "before the 25th clock"),
        (lambda adc: clock(adc, 32), "SCLK without data"),
        (lambda adc: (adc.sclk(1, 500_000), adc.convert([0, 0, 0], 600_000)), "standby"),
        (lambda adc: (adc.pdwn(0, 600_000), adc.pdwn(1, 600_010)), "shorter than 26"),
        (lambda adc: (adc.power_up(0), adc.pdwn(1, 5000)), "before the supplies"),
        (
            lambda adc: (clock(adc, 26), [adc.convert([0, 0, 0], 600_000) for _ in range(9)], clock(adc, 26)),
            "another offset calibration",
        ),
    ],
)
def test_the_adc_objects(misuse, complaint):
    referee = Referee()
    misuse(ready_adc(referee))
    assert complaint in referee.violations[0]


def frame(chip, request, now_us):
    chip.select(0, now_us)
    answer = chip.exchange(request, now_us)
    chip.select(1, now_us)
    return answer


def test_the_inclinometer_answers_one_frame_late_and_errs_until_its_status_is_read():
    rig = Rig(0)
    chip = Scl3300(0, rig)
    requests = [MODE_4, STATUS, STATUS, STATUS, WHOAMI, ACC_X]
    answers = [frame(chip, request, 200_000 * (n + 1)) for n, request in enumerate(requests)]
    assert [answer[0] & 3 for answer in answers[2:4]] == [3, 1]
    assert answers[5][:3] == b"\x41\x00\xc1" and not rig.referee.violations


@pytest.mark.parametrize(
    ("second", "after_us", "complaint"),
    [(WHOAMI, 5, "too soon"), (ACC_X, 50_000, "settled"), (ACC_X[:3] + b"\0", 200_000, "CRC")],
)
def test_the_inclinometer_objects(second, after_us, complaint):
    rig = Rig(0)
    chip = Scl3300(0, rig)
    frame(chip, MODE_4, 10_000)
    frame(chip, second, 10_000 + after_us)
    assert complaint in rig.referee.violations[0]


@pytest.mark.parametrize(
    ("data", "complaint"),
    [(b"\x80\xaf", "charge pump"), (b"\x40\x01", "addressing"), (b"\x13\x00", "control")],
)
def test_the_display_objects(data, complaint):
    referee = Referee()
    Ssd1306(referee).write(data)
    assert complaint in referee.violations[0]


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda motor: (motor.pulse(0, 125, 100), motor.advance(1000)), "ramp"),
        (lambda motor: (motor.pulse(0, 1000, 100), motor.direct(1)), "DIR"),
        (lambda motor: (motor.release(), motor.pulse(0, 1000, 1)), "ENN"),
        (lambda motor: motor.pulse(0, 10, 1), "too fast"),
    ],
)
def test_the_motor_objects(misuse, complaint):
    referee = Referee()
    motor = Motor("lift", referee)
    motor.enabled = True
    misuse(motor)
    assert complaint in referee.violations[0]


@pytest.mark.parametrize(
    ("artefact", "lever_mm"),
    # The sphere's from the paper's equations 12 and 13: its height above the contacts, and their radius.
    [(Artefact(1000, 39.15), 39.15), (from_table(1), (44.017 - 4.37472) * 20 / 19.13076)],
)
def test_the_forces_balance_the_weight_and_its_moment(artefact, lever_mm):
    loads = np.array(seat(artefact, PINS, 0, 0)[1]) @ [math.sin(0.015), 0, math.cos(0.015)]
    assert loads.sum() == pytest.approx(artefact.mass_g * math.cos(0.015), rel=1e-12)
    assert loads @ PINS / loads.sum() == pytest.approx([lever_mm * math.tan(0.015), 0, 0], abs=1e-6)


def grams(loads_g, seed=0):
    cell = Cell(Chance(seed, "test"))
    return np.array([cell.sample(load_g, 0) for load_g in loads_g]) / cell.counts_per_g


def test_a_cell_has_its_noise_its_spikes_and_its_random_walk():
    readings = grams([0] * 40_000)
    blocks = readings.reshape(-1, 100)
    medians = np.median(blocks, axis=1)
    rest = (blocks - medians[:, None]).ravel()
    spikes = np.abs(rest) > 1
    assert 20 < spikes.sum() < 60 and np.abs(rest[spikes]).mean() == pytest.approx(5, abs=0.05)
    rest[spikes] = 0
    assert rest.std() == pytest.approx(0.030, rel=0.05)
    assert np.corrcoef(rest[1:], rest[:-1])[0, 1] == pytest.approx(143 / 244, abs=0.03)
    assert np.diff(medians[::10]).std() == pytest.approx(0.002 * math.sqrt(100), rel=0.35)
    assert abs(medians[-1] - medians[0]) == pytest.approx(0.005 * 4000 / 60, abs=0.3)


def test_a_cell_creeps_lags_and_bows():
    def errors_g(loads_g):  # The same seed gives the same noise, which so drops out.
        return grams(loads_g) - grams([0] * len(loads_g)) - loads_g

    step = errors_g([1000] * 3010)
    assert step[-1] - step[9] == pytest.approx(0.5 * (1 - 1 / math.e), rel=0.02)
    loop = errors_g([500] * 5 + [1000] * 5 + [500] * 5)
    assert loop[14] - loop[4] == pytest.approx(0.0002 * 1000, abs=0.003)
    assert abs(loop[4] - loop[9] / 2) == pytest.approx(0.2, abs=0.003)


def test_rigs_differ_by_the_stated_amounts():
    rigs = [Rig(seed) for seed in range(300)]
    assert (np.array([rig.pins for rig in rigs]) - PINS).std() == pytest.approx(0.02, rel=0.06)
    assert np.std([rig.stages[0].mm_per_step * 3200 for rig in rigs]) == pytest.approx(0.003, rel=0.15)
    for values, limit in [
        ([math.degrees(rig.twist) for rig in rigs], 5),
        ([rig.bench[0] for rig in rigs], 0.005),
        ([rig.cells[0].zero_g for rig in rigs], 50),
        ([rig.cells[1].counts_per_g / 2147.483 - 1 for rig in rigs], 0.1),
        ([Scl3300(seed, rig).offsets[0] for seed, rig in enumerate(rigs)], 0.005),
    ]:
        assert 0.95 * limit < max(values) <= limit and -limit <= min(values) < -0.95 * limit


def test_a_stage_has_ten_micrometres_of_backlash():
    stage = Rig(0).stages[0]
    reached_mm = []
    for position in (-1000, 0, 1000, 0):
        stage.motor.position = position
        stage.follow()
        reached_mm.append(stage.mm)
    assert reached_mm[3] - reached_mm[1] == pytest.approx(0.010)
