"""CSV files that a spreadsheet opens safely, and that the table reader reads back unchanged."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from statera.errors import InputError

Field = str | int | float | date | None

# A spreadsheet would run a cell that starts so as a formula; an apostrophe before it keeps it text.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def unguard(text: str) -> str:
    """Text as it was before `csv_text` guarded it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _field(value: Field) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Field]]) -> str:
    """Comma-separated text with \\n line ends and every digit of each number."""
    lines = []
    for row in (header, *rows):
        fields, line = [_field(value) for value in row], io.StringIO()
        # A spreadsheet that splits at semicolons or tabs must not find a formula behind one.
        hazard = any(re.search(r"[;\t\r]", field) for field in fields)
        csv.writer(
            line, lineterminator="\n", quoting=csv.QUOTE_ALL if hazard else csv.QUOTE_MINIMAL
        ).writerow(fields)
        lines.append(line.getvalue())
    return "".join(lines)


def write_csv(path: Path | str, header: Sequence[str], rows: Iterable[Sequence[Field]]) -> None:
    """Write UTF-8 with the byte-order mark that Excel needs to show µ."""
    write_whole(Path(path), csv_text(header, rows).encode("utf-8-sig"))


def write_whole(path: Path, data: bytes) -> None:
    """Write a file so that a failure leaves the earlier one as it was."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        advice = "If a spreadsheet has it open, close it there." if isinstance(error, PermissionError) else ""
        raise OSError(
            error.errno, f"cannot be written ({error.strerror}). {advice}".rstrip(". "), str(path)
        ) from None


def check_target(path: Path, suffix: str, inputs: Iterable[Path]) -> None:
    """Refuse to write over a job's own input, or under a name that promises another format."""
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path}: this is one of the files being read. Write to another.")
    if suffix and path.suffix.lower() != suffix:
        raise InputError(f"{path}: this will be a {suffix} file, so its name must end so.")
