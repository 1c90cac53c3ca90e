"""`statera campaign ...`: check, run, resume and look back on weighing campaigns."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from statera.cli.adjust import print_calibration
from statera.cli.common import (
    DEFAULT_STORE,
    JsonFlag,
    SimFlag,
    StoreOption,
    err,
    out,
    print_json,
    print_table,
    print_warnings,
    show_progress,
)
from statera.errors import InputError, StateraError
from statera.metrology.model import Options
from statera.progress import Progress

if TYPE_CHECKING:
    from statera.campaign.api import CampaignResult
    from statera.store.campaign_status import CampaignStatus

app = typer.Typer()

ScriptArgument = Annotated[Path, typer.Argument(help="The campaign's script.")]
CampaignArgument = Annotated[str | None, typer.Argument(help="Its number or name; by default, the latest.")]
LabOption = Annotated[Path | None, typer.Option("--lab", metavar="LAB", help="The lab file.")]
WeightsOption = Annotated[
    Path | None,
    typer.Option("--weights", metavar="TABLE", help="The weights' data; by default, the register's."),
]
RunStoreOption = Annotated[
    Path | None,
    typer.Option("--store", metavar="DB", help="The laboratory's database: statera.db, or none with --sim."),
]
SimSeedOption = Annotated[
    int | None, typer.Option("--seed", min=0, help="Which simulated instruments to draw.")
]
SpeedOption = Annotated[
    float | None, typer.Option("--speed", help="Simulated seconds in a real one; by default, flat out.")
]


@app.command()
def check(
    script: ScriptArgument,
    lab: LabOption = None,
    sim: SimFlag = False,
    seed: SimSeedOption = None,
    weights: WeightsOption = None,
    store: RunStoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find every fault in a script before anything moves, and give the expected duration."""
    from statera.campaign.api import check_campaign
    from statera.campaign.summaries import plan_json

    plan = check_campaign(script, lab=lab, sim=sim, weights=weights, store=store)
    if as_json:
        print_json(plan_json(plan))
        return
    print_table(
        ["No.", "Line", "A", "B", "Comparator", "Cycles", "Minutes"],
        (
            [
                *(
                    str(step.number),
                    str(step.line),
                    " + ".join(step.a),
                    " + ".join(step.b),
                    step.comparator.id,
                ),
                *(f"{step.cycles} {step.scheme}", f"{step.seconds / 60:.0f}"),
            ]
            for step in plan.comparisons
        ),
        text_columns=5,
    )
    out.print(
        f"\n{plan.name}: no faults. {len(plan.comparisons)} comparisons of {len(plan.weights)} weights, "
        f"expected to take {plan.hours:.1f} h."
    )
    print_warnings(plan.warnings)


@app.command()
def run(
    script: ScriptArgument,
    lab: LabOption = None,
    sim: SimFlag = False,
    seed: SimSeedOption = None,
    speed: SpeedOption = None,
    weights: WeightsOption = None,
    store: RunStoreOption = None,
    start: Annotated[
        str | None, typer.Option(metavar="WHEN", help="Start later: after 12h or 90min, or at 18:30.")
    ] = None,
    references: Annotated[
        Literal["adjusted", "fixed", "sum"],
        typer.Option(help="Each reference is an observation, or is held, or only their sum is held."),
    ] = Options.references,
    as_json: JsonFlag = False,
) -> None:
    """Check a script, weigh it, and adjust. Ctrl-C puts the weights back; `resume` goes on."""
    from statera.campaign.api import run_campaign
    from statera.campaign.start import parse_start
    from statera.campaign.virtual import Simulation

    if not sim and (seed is not None or speed is not None):
        raise InputError("--seed and --speed belong to a simulation. Add --sim, or leave them out.")
    with _attended() as console:
        result = run_campaign(
            script,
            lab=lab,
            sim=sim and Simulation(seed or 0, speed),
            weights=weights,
            store=store,
            start=None if start is None else parse_start(start),
            options=Options(references=references),
            progress=console.progress,
            ask=console.ask,
        )
    _print_result(result, store or DEFAULT_STORE, as_json)


@app.command()
def resume(
    campaign: CampaignArgument = None,
    store: StoreOption = DEFAULT_STORE,
    lab: Annotated[
        Path | None, typer.Option("--lab", metavar="LAB", help="The lab file again, if a port has changed.")
    ] = None,
    speed: SpeedOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Go on with a campaign that stopped or died. Only the broken cycle is weighed again."""
    from statera.campaign.api import resume_campaign
    from statera.campaign.virtual import Simulation

    with _attended() as console:
        result = resume_campaign(
            store, campaign, lab=lab, sim=Simulation(speed=speed), progress=console.progress, ask=console.ask
        )
    _print_result(result, store, as_json)


@app.command()
def status(
    campaign: CampaignArgument = None, store: StoreOption = DEFAULT_STORE, as_json: JsonFlag = False
) -> None:
    """Show how far a campaign is, and whether it is healthy."""
    from statera.campaign.summaries import status_json
    from statera.store.campaign_status import campaign_status
    from statera.store.database import Store

    with Store(store) as opened:
        found = campaign_status(opened, campaign)
    if as_json:
        print_json(status_json(found))
    else:
        _print_status(found, store)


@app.command("list")
def list_(
    store: StoreOption = DEFAULT_STORE,
    limit: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many of the newest to show.")] = 50,
    as_json: JsonFlag = False,
) -> None:
    """List the store's campaigns, newest first."""
    from statera.campaign.summaries import summary_json
    from statera.store.campaign_status import list_campaigns
    from statera.store.database import Store

    with Store(store) as opened:
        found = list_campaigns(opened, limit=limit)
    if as_json:
        print_json({"campaigns": [summary_json(each) for each in found]})
    elif not found:
        out.print(f"{store} holds no campaign.")
    else:
        print_table(
            ["No.", "Name", "Started", "State", "Comparisons", "Result"],
            (
                [
                    *(
                        str(each.id),
                        each.name + " (simulated)" * each.simulated,
                        _local(each.created),
                        each.state,
                    ),
                    *(f"{each.done} of {each.total}", str(each.result_id or "")),
                ]
                for each in found
            ),
            text_columns=4,
        )


@app.command()
def result(
    campaign: CampaignArgument = None,
    store: StoreOption = DEFAULT_STORE,
    result_id: Annotated[
        int | None,
        typer.Option("--result", min=1, max=2**62, help="A result's number, in place of a campaign."),
    ] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Work it out again from the raw data; fail if it differs.")
    ] = False,
    report: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write the report (.html) or spreadsheet (.xlsx)."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a stored result."""
    from statera.campaign.api import stored_result
    from statera.workflows.certificate import write_report

    found = stored_result(store, campaign, result_id=result_id, recompute=recompute)
    for path in report or ():
        write_report(found.calibration, path)
        err.print(f"Wrote {path}")
    _print_result(found, store, as_json)
    if recompute:
        err.print("Recomputed: the numbers are the stored ones.")


@app.command()
def exclude(
    comparison: Annotated[int, typer.Option(min=1, help="Its number, as `check` and `status` show it.")],
    who: Annotated[str, typer.Option(help="Your name.")],
    why: Annotated[str, typer.Option(help="The reason.")],
    campaign: CampaignArgument = None,
    cycle: Annotated[int | None, typer.Option(min=1, help="Only this cycle of it.")] = None,
    store: StoreOption = DEFAULT_STORE,
    as_json: JsonFlag = False,
) -> None:
    """Leave a comparison or a cycle out, for good, and store a new result. The readings stay on record."""
    from statera.campaign import api

    _print_result(
        api.exclude(store, campaign, comparison=comparison, cycle=cycle, who=who, why=why), store, as_json
    )


@app.command()
def readjust(
    campaign: CampaignArgument = None,
    weights: Annotated[
        Path | None, typer.Option("--weights", metavar="TABLE", help="The corrected table of weights.")
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    as_json: JsonFlag = False,
) -> None:
    """Store a new result from the same readings, with corrected weights or a logger's late climate."""
    from statera.campaign import api

    _print_result(api.readjust(store, campaign, weights=weights), store, as_json)


@app.command()
def export(
    file: Annotated[Path, typer.Option("--out", metavar="FILE.csv", help="Where to write the table.")],
    campaign: CampaignArgument = None,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Write every raw reading as a table, with its climate and whether it counts."""
    from statera.campaign import api

    out.print(f"Wrote {api.export(store, campaign, out=file)} rows to {file}")


class _Console:
    """Progress that gives way to a prompt, since a live bar would overwrite what is being typed."""

    def __init__(self, bar: ExitStack) -> None:
        self._bar = bar
        self._show: Progress | None = None

    def progress(self, message: str, fraction: float | None) -> None:
        if fraction is None:
            err.print(message, style="yellow" if message.startswith("Warning") else None)
        else:
            self._show = self._show or self._bar.enter_context(show_progress())
            self._show(message, fraction)

    def ask(self, prompt: str) -> str:
        from statera.instruments.console import ask_at_console

        if err.is_terminal:
            self._bar.close()
            self._show = None
        return ask_at_console(prompt)


@contextmanager
def _attended() -> Iterator[_Console]:
    try:
        with ExitStack() as bar:
            yield _Console(bar)
    except KeyboardInterrupt as stop:
        raise StateraError(str(stop) or "Stopped by Ctrl-C, with no weight out of its place.") from None


def _print_result(result: "CampaignResult", store: Path, as_json: bool) -> None:
    print_calibration(result.calibration, as_json, result_id=result.result_id)
    if result.result_id is None:
        err.print("This simulation was not kept. Add --store to keep one.")
    else:
        of = f" of campaign {result.campaign_id}" if result.campaign_id else ""
        err.print(f"This is result {result.result_id}{of} in {store}.")


def _print_status(status: "CampaignStatus", store: Path) -> None:
    from statera.campaign.monitor import format_duration

    summary = status.summary
    out.print(
        f"Campaign {summary.id}, {summary.name}{' (SIMULATED)' * summary.simulated}: {summary.state}",
        style="bold",
    )
    out.print(
        f"{summary.done} of {summary.total} comparisons done. Last sign of life: {_local(summary.heartbeat)}."
    )
    if summary.state != "finished":
        out.print(f"{summary.activity}\nTime left: {format_duration(summary.seconds_left)}")
    if summary.state in ("died", "stopped"):
        out.print(f'To go on: statera campaign resume {summary.id} --store "{store}"')
    if status.climate:
        time, air = status.climate[-1]
        humidity = "" if air.humidity_pct is None else f", {air.humidity_pct:.1f} %"
        out.print(f"Air at {_local(time)}: {air.temperature_c:.2f} °C, {air.pressure_hpa:.2f} hPa{humidity}")
    if status.scatter:
        out.print()
        print_table(
            ["Comparison", "Attempt", "s / µg", "Limit / µg", ""],
            (
                [
                    *(
                        str(each.comparison),
                        str(each.attempt),
                        "" if each.s_mg is None else f"{each.s_mg * 1000:.2f}",
                    ),
                    *(f"{each.limit_mg * 1000:.2f}", "" if each.accepted else "rejected"),
                ]
                for each in status.scatter
            ),
            text_columns=0,
        )
    print_warnings(f"{_local(event.time)} {event.text}" for event in status.warnings)


def _local(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M}"
