# mypy: disable-error-code="name-defined, call-overload, call-arg"
# ruff: noqa: F821
"""The PIO program that makes step pulses, so that their timing does not depend on the interpreter."""

import rp2

CLOCK_HZ = 1_000_000
COUNT_BITS = 10
LOOP_CYCLES = 5  # What a step takes on top of its delay.


@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
def pulse_train() -> None:
    """A word is a train: its low bits are the pulses less one, the rest the delay. A push ends it."""
    pull(block)
    out(x, 10)
    label("step")
    set(pins, 1)
    mov(y, osr)
    set(pins, 0)
    label("delay")
    jmp(y_dec, "delay")
    jmp(x_dec, "step")
    push(noblock)
