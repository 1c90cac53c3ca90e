"""The table that a builder wires from, against the pins that the firmware uses."""

import re
from pathlib import Path

from cog_device import wiring

PAGE = Path(__file__).resolve().parents[1] / "docs" / "device-build.md"
AXES = wiring.STAGE_A, wiring.STAGE_B, wiring.LIFT, wiring.TURNTABLE
PINS = {
    "stage A STEP, DIR": wiring.STAGE_A[:2],
    "stage B STEP, DIR": wiring.STAGE_B[:2],
    "lift STEP, DIR": wiring.LIFT[:2],
    "turntable STEP, DIR": wiring.TURNTABLE[:2],
    "home switch of stage A, stage B, lift, turntable": tuple(axis[2] for axis in AXES),
    "ENN": (wiring.MOTORS_OFF,),
    "SCLK": (wiring.ADC_SCLK,),
    "DOUT of ADC 1, 2, 3": wiring.ADC_DOUTS,
    "PDWN": (wiring.ADC_PDWN,),
    "SCL3300 MISO, CS, SCK, MOSI": (wiring.SPI_MISO, wiring.SPI_CS, wiring.SPI_SCK, wiring.SPI_MOSI),
    "display SDA, SCL": (wiring.I2C_SDA, wiring.I2C_SCL),
    "START, STOP": (wiring.START_BUTTON, wiring.STOP_BUTTON),
}


def test_the_page_gives_the_firmwares_pins_and_uses_each_header_gpio_once():
    table = PAGE.read_text(encoding="utf-8").split("| GPIO | To |")[1].split("\n\n")[0]
    rows = re.findall(rf"\| ([\d, ]+) \| ({'|'.join(PINS)})", table)
    assert {use: tuple(map(int, numbers.split(","))) for numbers, use in rows} == PINS
    assert sorted(pin for pins in PINS.values() for pin in pins) == [*range(23), 26, 27, 28]
