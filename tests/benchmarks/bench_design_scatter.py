"""Whether the optimised six-decade design scatters on the virtual robot as predicted."""

import numpy as np

from statera.metrology.designs.goals import Goal
from statera.metrology.designs.optimiser import optimise
from tests.designs.cases import six_decades
from tests.designs.repeats import errors_over_prediction

REPEATS = 60


def run():
    published, weights, comparators = six_decades()
    evaluation = optimise(weights, comparators, Goal(published)).evaluation
    errors = errors_over_prediction(evaluation, range(REPEATS))
    overall, each = np.sqrt(np.mean(errors**2)), np.sqrt(np.mean(errors**2, axis=0))
    spread = (2 * REPEATS) ** -0.5
    figures = (
        f"In {REPEATS} simulated campaigns of the {evaluation.hours:.2f} h design, the root-mean-square "
        f"error of the {len(each)} masses is {overall:.2f} times the predicted uncertainty. For single "
        f"weights the ratio lies between {each.min():.2f} and {each.max():.2f}; so few repeats leave each "
        f"uncertain by {spread:.2f}."
    )
    assert abs(overall - 1) < 0.1 and np.abs(each - 1).max() < 4 * spread, figures
    return figures
