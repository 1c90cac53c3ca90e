"""A new result from the same raw readings: without something, or with better data on the weights or the air.

The earlier result stays in the store, marked as superseded.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from statera.campaign.findings import Findings
from statera.campaign.job import FileName, Weights, plan_of, settle_weights
from statera.campaign.late_climate import add_late_climate
from statera.campaign.results import evaluate, measured_cog, with_heights, with_warnings
from statera.campaign.script_parser import parse_script
from statera.errors import InputError
from statera.instruments.clock import SystemClock
from statera.metrology.calibration import Calibration
from statera.metrology.model import Weight
from statera.store import campaign_journal as journal
from statera.store.campaign_status import campaign_summary
from statera.store.campaigns import Job, finish_campaign, load_job
from statera.store.certificates import list_certificates
from statera.store.database import Store
from statera.store.results import list_results, load_result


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
            return _revise(store, campaign_id)
        except InputError as error:
            raise InputError(f"Nothing was excluded, since no result would remain. {error}") from None


def readjust(store: Store, campaign_id: int, weights: Weights | None) -> tuple[Calibration, int]:
    """Adjust again with another table of weights, and with what a climate logger has written since."""
    job = load_job(store, campaign_id)
    with store.transaction():
        found = 0 if job.simulated else add_late_climate(store, campaign_id, plan_of(job).lab, SystemClock())
        notes = (
            [f"The climate of {found} cycles was taken from the logger's table afterwards."] if found else []
        )
        if weights is not None:
            known = _other_weights(store, campaign_id, job, weights, notes)
            source = (
                f"weights corrected from {Path(weights).name if isinstance(weights, FileName) else 'Python'}"
            )
            return _revise(store, campaign_id, known, notes, [source])
        if not found:
            raise InputError(
                "Nothing would change: no logger's table has climate that the campaign lacks. "
                "To correct the data on its weights, name their table with --weights."
            )
        return _revise(store, campaign_id, None, notes)


def _other_weights(
    store: Store, campaign_id: int, job: Job, weights: Weights, notes: list[str]
) -> list[Weight]:
    """Heights that the campaign itself measured stay."""
    findings = Findings(job.script_source, warnings=notes)
    script = parse_script(job.script, job.script_source)
    known = settle_weights(script, plan_of(job).lab, weights, store, findings, simulated=job.simulated)
    findings.raise_errors()
    return with_heights(known, measured_cog(store, campaign_id))


def _cycle_id(series: journal.Series, number: int) -> int:
    good = {cycle.number: cycle.id for cycle in series.good_cycles}
    name = f"Comparison {series.attempt.comparison}"
    if number not in good:
        raise InputError(f"{name} has no cycle {number} that counts; it has {', '.join(map(str, good))}.")
    if len(good) == 1:
        raise InputError(f"{name} has only this cycle left. Exclude the whole comparison.")
    return good[number]


def _revise(
    store: Store,
    campaign_id: int,
    weights: Sequence[Weight] | None = None,
    notes: Sequence[str] = (),
    sources: Sequence[str] = (),
) -> tuple[Calibration, int]:
    """What is not given stays as in the latest result. The caller alone is told of stale certificates."""
    earlier = list_results(store, campaign_id=campaign_id)
    latest = load_result(store, earlier[0].id) if earlier else None
    if latest and weights is None:
        weights = [each.weight for each in latest.adjustment.weights]
    calibration = with_warnings(evaluate(store, campaign_id, weights=weights), notes)
    calibration = replace(calibration, sources=(*(latest or calibration).sources, *sources))
    stale = [
        f"Certificate {certificate.number} rests on result {result.id}, which this one supersedes. Amend it."
        for result in earlier
        for certificate in list_certificates(store, result_id=result.id)
        if not certificate.replaced_by
    ]
    return with_warnings(calibration, stale), finish_campaign(store, campaign_id, calibration)
