"""Writing reports and spreadsheets, from a calibration in hand or from a stored result."""

from dataclasses import replace
from pathlib import Path

from statera.errors import InputError
from statera.files.output import write_whole
from statera.metrology.calibration import Calibration
from statera.store.database import Store
from statera.store.results import find_result, load_result


def write_report(calibration: Calibration, path: str | Path) -> None:
    """Write the HTML report or the spreadsheet, as the name's ending asks. An earlier one is replaced."""
    path = Path(path)
    if path.suffix.lower() in (".html", ".htm"):
        from statera.reports.html import report_html

        write_whole(path, report_html(calibration).encode())
    elif path.suffix.lower() == ".xlsx":
        from statera.reports.spreadsheet import spreadsheet_xlsx

        write_whole(path, spreadsheet_xlsx(calibration))
    else:
        raise InputError(f"{path}: the name of a report ends in .html, or in .xlsx for a spreadsheet.")


def report_result(store: Path, result: str | None, path: Path | None) -> tuple[Path, tuple[str, ...]]:
    """Write a stored result's report. Gives where it is, and any warning."""
    with Store(store) as opened:
        summary = find_result(opened, result)
        calibration = load_result(opened, summary.id)
    later = summary.superseded_by
    notes = (f"Result {summary.id} was superseded by result {later}.",) if later else ()
    adjustment = replace(calibration.adjustment, warnings=notes + calibration.adjustment.warnings)
    path = path or Path(f"report-{summary.id}.html")
    write_report(replace(calibration, adjustment=adjustment), path)
    return path, notes
