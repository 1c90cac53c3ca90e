"""From a campaign's raw readings to its result, and from a stored result back to the same numbers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from statera.campaign.job import plan_of
from statera.campaign.pace import is_even
from statera.campaign.plan import Plan, PlannedComparison
from statera.errors import InputError, StateraError
from statera.metrology.adjustment import adjust
from statera.metrology.calibration import Calibration
from statera.metrology.cog.results import CogMeasurement
from statera.metrology.conditions import U_UNMEASURED_AIR_KG_M3
from statera.metrology.control import with_checks
from statera.metrology.cycles import Cycle, comparison_from_cycles
from statera.metrology.model import AirDensity, Climate, Comparison, Options, Weight
from statera.metrology.r111 import ambient_checks
from statera.metrology.results import Check
from statera.metrology.structure import listing
from statera.store import campaign_journal as journal
from statera.store.campaign_journal import Series
from statera.store.campaigns import load_job
from statera.store.cog import load_measurement
from statera.store.database import Store
from statera.store.register import Height, with_height
from statera.store.results import find_result, load_result
from statera.version import __version__

UNMEASURED_AIR = AirDensity(1.2, U_UNMEASURED_AIR_KG_M3)
"""What OIML R 111-1 takes for air that was not measured."""

_SAME_NUMBER = 1e-6
"""Another processor may round differently, so numbers within this part of their uncertainty are the same."""


@dataclass
class _Record:
    """What the series of a campaign say, gathered in one pass. Only the climate is kept cycle by cycle."""

    comparisons: list[Comparison] = field(default_factory=list)
    climate: dict[tuple[str, ...], list[tuple[datetime, Climate]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    notes: list[str] = field(default_factory=list)
    over_limit: list[str] = field(default_factory=list)
    no_climate: list[str] = field(default_factory=list)
    some_climate: list[str] = field(default_factory=list)
    uneven: list[str] = field(default_factory=list)
    broken: list[str] = field(default_factory=list)
    clock_shifts_s: set[float] = field(default_factory=set)
    started: datetime | None = None
    finished: datetime | None = None


def evaluate(
    store: Store,
    campaign_id: int,
    *,
    weights: Sequence[Weight] | None = None,
    options: Options | None = None,
    last_exclusion: int | None = None,
) -> Calibration:
    """Adjust a campaign from its raw readings; by default, with its first weights and options."""
    job = load_job(store, campaign_id)
    plan = plan_of(job)
    done, total = journal.count_accepted(store, campaign_id), len(plan.comparisons)
    if done < total:
        raise InputError(
            f"Campaign {campaign_id} has done {done} of its {total} comparisons, so it has no result yet. "
            "Finish it with `statera campaign resume`."
        )
    record = _gather(
        plan, journal.load_series(store, campaign_id, last_exclusion=last_exclusion), job.script_source
    )
    cog_ids = journal.load_steps(store, campaign_id, "done").values()
    cog = tuple(load_measurement(store, id) for id in cog_ids if id is not None)
    comparisons = record.comparisons
    if record.no_climate and not any(comparison.air for comparison in comparisons):
        comparisons = [replace(comparison, air=UNMEASURED_AIR) for comparison in comparisons]
    inputs = with_heights(job.weights, cog) if weights is None else weights
    adjustment = with_checks(
        adjust(inputs, comparisons, options or job.options), tuple(_checks(plan, record))
    )
    own = job.warnings if weights is None or tuple(weights) == tuple(with_heights(job.weights, cog)) else ()
    cog_warnings = (f"{each.weight_id}: {warning}" for each in cog for warning in each.result.warnings)
    warnings = (*own, *cog_warnings, *_remarks(record), *adjustment.warnings)
    return Calibration(
        name=plan.name,
        adjustment=replace(adjustment, warnings=warnings),
        simulated=job.simulated or any(each.simulated for each in cog),
        started=record.started,
        finished=record.finished,
        climate=tuple(sorted((each for air in record.climate.values() for each in air), key=lambda e: e[0])),
        cog=cog,
        instruments=tuple(event.text for event in journal.load_events(store, campaign_id, "instrument")),
        sources=(f"campaign {campaign_id} in {store.path.name}", *job.sources),
    )


def with_heights(weights: Iterable[Weight], cog: Iterable[CogMeasurement]) -> list[Weight]:
    """The weights with the heights that a campaign measured; the latest, if it measured one twice."""
    heights = {m.weight_id: Height(m.result.height_mm, m.result.u_height_mm, m.result.datum) for m in cog}
    return [with_height(weight, heights.get(weight.id)) for weight in weights]


def recompute(store: Store, result: int | str | None = None) -> Calibration:
    """Work a stored result out again: a campaign's from its raw readings, any other from its stored inputs.

    Raises StateraError where the numbers are no longer the stored ones.
    """
    summary = find_result(store, result)
    stored = load_result(store, summary.id)
    weights, options = [each.weight for each in stored.adjustment.weights], stored.adjustment.options
    if summary.campaign_id is None:
        comparisons = [each.comparison for each in stored.adjustment.comparisons]
        again = replace(
            stored, adjustment=adjust(weights, comparisons, options), software_version=__version__
        )
    else:
        again = evaluate(
            store,
            summary.campaign_id,
            weights=weights,
            options=options,
            last_exclusion=summary.last_exclusion,
        )
    changed = [
        f"{old.weight.id} ({old.correction_mg:.9g} ± {old.U_mg:.4g} mg, now "
        f"{new.correction_mg:.9g} ± {new.U_mg:.4g})"
        for old, new in zip(stored.adjustment.weights, again.adjustment.weights, strict=True)
        if max(abs(new.correction_mg - old.correction_mg), abs(new.U_mg - old.U_mg))
        > _SAME_NUMBER * old.u_mg + 1e-10
    ]
    if changed:
        raise StateraError(
            f"Result {summary.id}, made by Statera {stored.software_version}, does not "
            f"come out the same with Statera {__version__}: {listing(changed, 5)}. The stored result is "
            "unchanged. Find the cause, in the versions or in the store, before you use it."
        )
    return again


def _gather(plan: Plan, all_series: Iterable[Series], source: str) -> _Record:
    record, steps = _Record(), plan.comparisons
    for series in all_series:
        step, verdict = steps[series.attempt.comparison - 1], series.verdict
        assert verdict, "only a campaign's last series can be unfinished"
        record.started, record.finished = record.started or series.attempt.started, verdict.finished
        record.clock_shifts_s |= {cycle.clock_shift_s for cycle in series.cycles}
        record.climate[step.comparator.climate] += [
            (c.steady_time, c.climate) for c in series.cycles if c.climate
        ]
        record.broken += [
            str(step.number)
            for cycle in series.cycles
            if cycle.exclusion and cycle.exclusion.who == journal.RUNNER
        ]
        record.notes += _notes(series, step)
        if verdict.accepted and series.exclusion is None:
            _add_comparison(record, series, step, f"{source} line {step.line}")
    return record


def _add_comparison(record: _Record, series: Series, step: PlannedComparison, origin: str) -> None:
    good, comparator, number = series.good_cycles, step.comparator, str(step.number)
    cycles = [Cycle(tuple(reading.value_mg for reading in cycle.readings), cycle.climate) for cycle in good]
    comparison = replace(
        comparison_from_cycles(step.a, step.b, cycles, step.scheme, origin),
        comparator=comparator.id,
        resolution_mg=comparator.resolution_mg,
        u_sensitivity_rel=comparator.u_sensitivity_rel,
        u_eccentricity_mg=comparator.u_eccentricity_ug / 1000,
    )
    if comparison.s_mg is None:
        # One cycle shows no scatter, so the comparator's known standard deviation stands in (OIML R 111-1,
        # C.6.1).
        comparison = replace(comparison, u_mg=(comparator.s0_ug + comparator.s_per_g_ug * step.load_g) / 1000)
    elif comparison.s_mg > series.attempt.limit_mg:
        record.over_limit.append(number)
    record.comparisons.append(comparison)
    if comparator.climate and any(cycle.climate is None for cycle in good):
        (record.some_climate if comparison.air else record.no_climate).append(number)
    if not all(is_even([reading.elapsed_s for reading in cycle.readings]) for cycle in good):
        record.uneven.append(number)


def _notes(series: Series, step: PlannedComparison) -> Iterator[str]:
    name = f"Comparison {step.number} ({' + '.join(step.a)} against {' + '.join(step.b)})"
    if series.verdict and not series.verdict.accepted:
        yield f"{name}: {series.verdict.reason}"
    parts = [(f": cycle {cycle.number}", cycle.exclusion) for cycle in series.cycles] + [
        ("", series.exclusion)
    ]
    for part, exclusion in parts:
        if exclusion and exclusion.who != journal.RUNNER:
            yield (
                f"{name}{part} was excluded by {exclusion.who} on {exclusion.time:%Y-%m-%d}: {exclusion.why}"
            )


def _remarks(record: _Record) -> Iterator[str]:
    yield from record.notes
    if record.broken:
        yield (
            f"Cycles that a fault or an interruption broke were weighed again ({len(record.broken)}, in "
            f"{_numbers(record.broken)}). `statera campaign export` gives each with its cause."
        )
    if record.some_climate:
        yield (
            f"Some cycles of {_numbers(record.some_climate)} have no climate; the others' mean stands for it."
        )
    if record.uneven:
        yield (
            f"Some readings of {_numbers(record.uneven)} were not evenly timed, so "
            "drift may not cancel there."
        )
    if largest_s := max(record.clock_shifts_s, key=abs, default=0.0):
        yield (
            f"The computer's clock changed by {largest_s:+.0f} s during the run. That "
            "affects times, not masses."
        )


def _checks(plan: Plan, record: _Record) -> Iterator[Check]:
    if record.over_limit:
        detail = f"The cycles of {_numbers(record.over_limit)} scatter by more than the comparator's limit."
        yield Check("cycle scatter", False, detail)
    if record.no_climate:
        taken = "the mean of the measured air" if any(record.climate.values()) else "1.2 kg/m³"
        yield Check(
            "climate record",
            False,
            f"The climate station gave nothing during {_numbers(record.no_climate)}. "
            f"The air density there is taken as {taken}, with u = {U_UNMEASURED_AIR_KG_M3:.3f} kg/m³ "
            "(0.12/√3, OIML R 111-1).",
        )
    rooms = {sources: air for sources, air in record.climate.items() if air}
    for sources, air in rooms.items():
        for check in ambient_checks(plan.oiml_class, air) if plan.oiml_class else ():
            yield replace(check, detail=f"{', '.join(sources)}: {check.detail}") if len(rooms) > 1 else check


def _numbers(numbers: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(numbers))
    return f"comparison{'s' if len(distinct) > 1 else ''} {listing(distinct)}"
