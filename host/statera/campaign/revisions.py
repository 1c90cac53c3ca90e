"""A new result from the same raw readings: without something, or with corrected data on the weights.

The earlier result stays in the store, marked as superseded.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from statera.campaign.findings import Findings
from statera.campaign.job import Weights, read_table_of
from statera.campaign.results import evaluate, with_heights
from statera.campaign.script_parser import parse_script
from statera.campaign.weights import gather_weights, made_up, missing_data
from statera.errors import InputError
from statera.metrology.calibration import Calibration
from statera.metrology.model import Weight
from statera.store import campaign_journal as journal
from statera.store.campaign_status import campaign_summary
from statera.store.campaigns import load_job
from statera.store.certificates import list_certificates
from statera.store.cog import load_measurement
from statera.store.database import Store
from statera.store.results import list_results, load_result, save_result


def exclude(
    store: Store, campaign_id: int, comparison: int, cycle: int | None, *, who: str, why: str
) -> tuple[Calibration, int]:
    """Leave out a comparison, or one of its cycles. Nothing is recorded unless a result remains possible."""
    who, why = who.strip(), why.strip()
    if not who or not why or who == journal.RUNNER:
        raise InputError("An exclusion needs the name of the person who makes it, and the reason.")
    summary = campaign_summary(store, campaign_id)
    if journal.count_accepted(store, campaign_id) < summary.total:
        raise InputError(
            f"Campaign {campaign_id} is not finished. Finish it with `statera campaign resume` first."
        )
    if not 1 <= comparison <= summary.total:
        raise InputError(f"Campaign {campaign_id} has comparisons 1 to {summary.total}, not {comparison}.")
    *_, series = journal.load_series(store, campaign_id, comparison=comparison)
    if series.exclusion:
        raise InputError(f"Comparison {comparison} was already excluded, by {series.exclusion.who}.")
    cycle_id = None if cycle is None else _cycle_id(series, cycle)
    with store.transaction():
        journal.add_exclusion(
            store, series.id, cycle_id, journal.Exclusion(who, datetime.now().astimezone(), why)
        )
        try:
            return _revise(store, campaign_id, None, ())
        except InputError as error:
            raise InputError(f"Nothing was excluded, since no result would remain. {error}") from None


def replace_weights(store: Store, campaign_id: int, weights: Weights) -> tuple[Calibration, int]:
    """Adjust again with another table of weights. Heights that the campaign measured stay."""
    job = load_job(store, campaign_id)
    findings = Findings(job.script_source)
    table = read_table_of(weights, findings.warnings)
    known = gather_weights(parse_script(job.script, job.script_source), table, store, job.simulated, findings)
    in_air = any(
        cycle.climate for series in journal.load_series(store, campaign_id) for cycle in series.cycles
    )
    if job.simulated:
        known, assumed = made_up(known, in_air)
        findings.warnings += assumed
    for lack in missing_data(known, in_air):
        findings.error(0, lack)
    findings.raise_errors()
    cog_ids = journal.load_steps(store, campaign_id, "done").values()
    known = with_heights(known, (load_measurement(store, id) for id in cog_ids if id is not None))
    with store.transaction():
        return _revise(store, campaign_id, known, findings.warnings)


def _cycle_id(series: journal.Series, number: int) -> int:
    good = {cycle.number: cycle.id for cycle in series.good_cycles}
    name = f"Comparison {series.attempt.comparison}"
    if number not in good:
        raise InputError(f"{name} has no cycle {number} that counts; it has {', '.join(map(str, good))}.")
    if len(good) == 1:
        raise InputError(f"{name} has only this cycle left. Exclude the whole comparison.")
    return good[number]


def _revise(
    store: Store, campaign_id: int, weights: Sequence[Weight] | None, warnings: Sequence[str]
) -> tuple[Calibration, int]:
    earlier = list_results(store, campaign_id=campaign_id)
    options = None
    if earlier:
        latest = load_result(store, earlier[0].id).adjustment
        weights, options = weights or [each.weight for each in latest.weights], latest.options
    calibration = evaluate(store, campaign_id, weights=weights, options=options)
    stale = [
        f"Certificate {certificate.number} rests on result {result.id}, which this one supersedes. Amend it."
        for result in earlier
        for certificate in list_certificates(store, result_id=result.id)
        if not certificate.replaced_by
    ]
    adjustment = calibration.adjustment
    calibration = replace(
        calibration, adjustment=replace(adjustment, warnings=(*warnings, *adjustment.warnings))
    )
    result_id = save_result(store, calibration, campaign_id)
    shown = replace(calibration.adjustment, warnings=(*calibration.adjustment.warnings, *stale))
    return replace(calibration, adjustment=shown), result_id
