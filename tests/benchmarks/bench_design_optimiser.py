"""The optimiser on the robot paper's six decades, checked in exact arithmetic."""

import random
import time
from dataclasses import replace

from statera.metrology.designs.goals import Goal
from statera.metrology.designs.model import DesignRow
from statera.metrology.designs.optimiser import optimise
from tests.designs.cases import exactly, six_decades

SEEDS = range(5)


def shuffled(design, weights):
    """The same job under other ids, with its rows in another order."""
    shuffle = random.Random(0)
    names = {w.id: f"W{n}" for w, n in zip(weights, shuffle.sample(range(100), len(weights)), strict=True)}
    rows = [DesignRow(tuple(map(names.get, r.b)), tuple(map(names.get, r.a)), r.cycles) for r in design]
    renamed = [replace(weight, id=names[weight.id]) for weight in weights]
    return shuffle.sample(rows, len(rows)), shuffle.sample(renamed, len(renamed))


def row(name, design, published, weights, comparators):
    hours, u_ug, redundancies = exactly(design, weights, comparators)
    before_ug = exactly(published, weights, comparators)[1]
    worst = max(u_ug[id] / before for id, before in before_ug.items() if before)
    line = f"| {name} | {len(design)} | {hours:.2f} | {100 * (worst - 1):+.2f} % | {min(redundancies):.2f} |"
    return line, hours, worst <= 1 and min(redundancies) >= 0.1


def run():
    published, weights, comparators = six_decades()
    three = [replace(each, cycles=3) for each in published]
    lines = [
        "| Design | Comparisons | Modelled hours | Worst change in u | Least redundancy |",
        "|---|--:|--:|--:|--:|",
        row("Published, 6 cycles", published, published, weights, comparators)[0],
        row("Published, 3 cycles", three, published, weights, comparators)[0],
    ]
    jobs = [(f"Optimised, seed {seed}", seed, published, weights) for seed in SEEDS]
    jobs.append(("Optimised, seed 0, other ids and row order", 0, *shuffled(published, weights)))
    seconds, found_hours = [], []
    for name, seed, given, known in jobs:
        started = time.process_time()
        optimum = optimise(known, comparators, Goal(given, min_cycles=3), seed=seed)
        seconds.append(time.process_time() - started)
        line, hours, acceptable = row(name, optimum.evaluation.design, given, known, comparators)
        assert acceptable and hours <= 23.0, line
        lines.append(line)
        found_hours.append(hours)
    assert abs(found_hours[-1] - found_hours[0]) < 1e-9
    assert max(seconds) < 30
    return (
        "\n".join(lines) + f"\n\nThe lower bound is {optimum.lower_bound_hours:.2f} h. A search took "
        f"{min(seconds):.0f} to {max(seconds):.0f} s of processor time on one core."
    )
