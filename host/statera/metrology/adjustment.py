"""From weights and comparisons to masses, with their budgets and checks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from statera.errors import InputError
from statera.metrology import control
from statera.metrology.budget import Budgets, budgets_of
from statera.metrology.closures import UNCHECKED
from statera.metrology.corrections import Vector
from statera.metrology.fit import Fit, fit_observations
from statera.metrology.inputs import check_comparisons, check_options, check_weights, has_volume
from statera.metrology.model import Comparison, Options, Weight
from statera.metrology.monte_carlo import monte_carlo_checks, simulate
from statera.metrology.notices import check_small_mismatches, fit_notices, input_notices
from statera.metrology.observations import Observations, observations_of
from statera.metrology.results import AdjustedComparison, AdjustedWeight, Adjustment
from statera.metrology.structure import check_design
from statera.progress import Progress, silent

DEFAULTS = Options()


def adjust(
    weights: Sequence[Weight],
    comparisons: Sequence[Comparison],
    options: Options = DEFAULTS,
    progress: Progress = silent,
) -> Adjustment:
    """Correct the comparisons and fit the masses to them by least squares.

    Only the references' values enter the fit. Raises InputError for input that cannot give a sound result;
    a statistical check that fails is in the result's `checks` and `warnings`.
    """
    check_comparisons(comparisons)
    check_weights(weights, with_air=False)
    check_options(options, weights)
    check_design(weights, comparisons, options.references)
    seen = observations_of(weights, comparisons, options)
    check_small_mismatches(seen, comparisons)
    try:
        fit = fit_observations(seen, options)
    except np.linalg.LinAlgError:
        raise InputError(
            "The uncertainties of the comparisons and references differ by too many orders of magnitude to be "
            "adjusted together. Check their units."
        ) from None

    uncorrected = np.array([weight.role != "reference" and not seen.conditions.given for weight in weights])
    allowance_mg = options.u_no_buoyancy_rel * seen.bodies.nominal_mg * uncorrected
    results, sums, covariance_mg2 = _adjusted_weights(weights, seen, fit, options, allowance_mg)
    rows = _adjusted_comparisons(comparisons, seen, fit)
    trials = options.monte_carlo_trials
    samples = simulate(seen, fit, options, results, allowance_mg, progress) if trials else ()

    u_fitted_mg = 0.0 if seen.scatter.stated else math.sqrt(fit.own_variances_mg2["weighing"].max())
    notices = (
        *input_notices(seen, weights, comparisons, np.sqrt(fit.variances_mg2)),
        *fit_notices(comparisons, np.array([row.redundancy < UNCHECKED for row in rows]), u_fitted_mg),
        *control.class_notices(results),
    )
    checks = (
        *control.scatter_checks(fit, seen.scatter.stated),
        *control.blunder_checks(fit.blunders, comparisons, [w for w in weights if w.role == "reference"]),
        *control.known_value_checks(results),
        *control.class_checks(results, comparisons),
        *monte_carlo_checks(samples, trials),
    )
    unchecked = Adjustment(results, rows, options, fit.statistics, (), notices, covariance_mg2, sums, samples)
    return control.with_checks(unchecked, checks)


def sum_of(adjustment: Adjustment, ids: Sequence[str]) -> AdjustedWeight:
    """The result for several weights used together, with their correlations and the full budget."""
    weights = [result.weight for result in adjustment.weights]
    comparisons = [row.comparison for row in adjustment.comparisons]
    return adjust(
        weights, comparisons, replace(adjustment.options, sums=(tuple(ids),), monte_carlo_trials=0)
    ).sums[0]


def _adjusted_weights(
    weights: Sequence[Weight], seen: Observations, fit: Fit, options: Options, allowance_mg: Vector
) -> tuple[tuple[AdjustedWeight, ...], tuple[AdjustedWeight, ...], Vector]:
    """The weights' results, those of the sums, and the weights' covariance."""
    count, column = len(weights), {weight.id: index for index, weight in enumerate(weights)}
    groups = [[index] for index in range(count)] + [[column[name] for name in ids] for ids in options.sums]
    members = [index for group in groups for index in group]
    starts = np.cumsum([0, *map(len, groups)])
    selection = sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(groups), count))
    subjects = [*weights] + [
        Weight(" + ".join(ids), math.fsum(weights[column[name]].nominal_g for name in ids))
        for ids in options.sums
    ]

    mass = budgets_of(
        seen, fit, selection, seen.from_fitted(conventional=False), allowance_mg, covariance=True
    )
    knowable = _conventional_known(weights, seen)
    extras: list[tuple[float, float, float, float, dict[str, float]] | tuple[()]] = [()] * len(groups)
    if any(knowable):
        conventional = budgets_of(
            seen, fit, selection, seen.from_fitted(conventional=True), allowance_mg, covariance=False
        )
        extras = [
            (correction, u, k * u, k, budget) if all(knowable[index] for index in group) else ()
            for group, (correction, u, k, _, budget) in zip(groups, _rows(conventional), strict=True)
        ]
    results = []
    for weight, (correction, u, k, dof, budget), extra in zip(subjects, _rows(mass), extras, strict=True):
        result = AdjustedWeight(weight, correction, u, k * u, k, dof, budget, *extra)
        error = control.known_value_error(result) if _is_judged(weight, weights, options) else None
        results.append(result if error is None else replace(result, normalised_error=error))
    assert mass.covariance_mg2 is not None
    return tuple(results[:count]), tuple(results[count:]), mass.covariance_mg2[:count, :count].copy()


def _is_judged(weight: Weight, weights: Sequence[Weight], options: Options) -> bool:
    """Has it a known value that did not itself enter the fit?"""
    if weight.role == "reference" and options.references == "sum":
        return sum(other.role == "reference" for other in weights) > 1
    return weight.role == "check"


def _rows(budgets: Budgets) -> list[tuple[float, float, float, float, dict[str, float]]]:
    figures = np.column_stack([budgets.corrections_mg, budgets.u_mg, budgets.k, budgets.dof]).tolist()
    return [
        (c, u, k, dof, budget) for (c, u, k, dof), budget in zip(figures, budgets.by_source(), strict=True)
    ]


def _conventional_known(weights: Sequence[Weight], seen: Observations) -> list[bool]:
    """Conventional mass needs a corrected mass and a volume, or else conventional references in air."""
    if not seen.conditions.given:
        return [seen.conventional] * len(weights)
    from_references = all(w.correction_mg is None for w in weights if w.role == "reference")
    return [has_volume(w) or (from_references and bool(seen.conditions.density_kg_m3.all())) for w in weights]


def _adjusted_comparisons(
    comparisons: Sequence[Comparison], seen: Observations, fit: Fit
) -> tuple[AdjustedComparison, ...]:
    count, bodies, air = len(comparisons), seen.bodies, seen.conditions
    volume_cm3 = bodies.volume_cm3 + bodies.volume_per_mg * fit.corrections_mg
    buoyancy_mg = air.density_kg_m3 * (seen.expanded_design @ volume_cm3) + 0.0  # Never −0.
    residual_mg = (seen.values_mg - seen.equations @ fit.corrections_mg)[:count]
    leverage = seen.equations.multiply(fit.gain.T).sum(axis=1)[:count]
    extra_mg2 = fit.own_variances_mg2.get("extra scatter", np.zeros(count))
    flagged = {equation for blunder in fit.blunders for equation in blunder.equations}
    columns = {
        "load_g": np.round(seen.load_mg / 1000, 9),
        "buoyancy_mg": buoyancy_mg,
        "height_mg": seen.height_mg,
        "corrected_mg": seen.indicated_mg + buoyancy_mg + seen.height_mg,
        "u_mg": np.sqrt(fit.variances_mg2),
        "residual_mg": residual_mg,
        "redundancy": np.clip(1 - leverage, 0, 1),
        "extra_scatter_mg": np.sqrt(extra_mg2),
    }
    figures = np.column_stack(list(columns.values())).tolist()
    densities, studentised = air.density_kg_m3.tolist(), fit.studentised.tolist()
    return tuple(
        AdjustedComparison(
            comparison=comparison,
            air_density_kg_m3=densities[index] if air.given else None,
            studentised=None if math.isnan(studentised[index]) else studentised[index],
            flagged=index in flagged,
            **dict(zip(columns, figures[index], strict=True)),
        )
        for index, comparison in enumerate(comparisons)
    )
