"""Workbooks."""

import io

from statera.files.sheets import Sheet
from statera.files.text import Upload


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(file: Upload) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
    return [
        Sheet(
            f"{file.name} sheet {name}",
            [
                (n, list(row))
                for n, row in enumerate(book.get_sheet_by_name(name).to_python(False), 1)
                if any(c != "" for c in row)
            ],
            name,
        )
        for name in book.sheet_names
    ]
