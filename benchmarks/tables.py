"""How the time to import a unit table grows with its rows, and how fast a workbook that swells is refused."""

import csv
import io
import zipfile
from functools import partial

import openpyxl

from benchmarks.fleets import fleet
from benchmarks.timing import duration, median_seconds, print_table
from gridmerit import InvalidInput
from gridmerit.imports.tables import import_units

HEADER = ["Unit", "Pmin (MW)", "Pmax (MW)", "Constant", "Linear", "Quadratic"]
SWOLLEN_MEGABYTES = 1_000


def unit_rows(count):
    units = enumerate(fleet(count)["units"], start=1)
    return [
        HEADER,
        *([f"Unit {index}", unit["min_mw"], unit["max_mw"], *unit["cost"].values()] for index, unit in units),
    ]


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def as_european_csv(rows):
    return as_csv(rows).decode().replace(",", ";").replace(".", ",").encode("utf-16")


def as_workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def scaling_row(name, save):
    seconds = []
    for count in (1_000, 10_000):
        content = save(unit_rows(count))
        assert len(import_units(content).units) == count
        seconds.append(median_seconds(partial(import_units, content)))
    return name, *map(duration, seconds), f"{seconds[1] / seconds[0]:.1f}"


def swollen_workbook():
    content = io.BytesIO(as_workbook(unit_rows(3)))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive, archive.open("xl/filler.xml", "w") as part:
        for _ in range(SWOLLEN_MEGABYTES):
            part.write(b" " * 1_000_000)
    return content.getvalue()


def refuse(content):
    try:
        import_units(content)
    except InvalidInput:
        return
    raise AssertionError("The workbook was not refused.")


def main():
    forms = {"CSV": as_csv, "CSV in UTF-16, with semicolons and decimal commas": as_european_csv, "xlsx": as_workbook}
    print_table(("File", "1,000 rows", "10,000 rows", "Ratio"), (scaling_row(*form) for form in forms.items()))
    swollen = swollen_workbook()
    row = (
        f"{len(swollen) / 1e6:.1f} MB",
        f"{SWOLLEN_MEGABYTES:,} MB",
        duration(median_seconds(partial(refuse, swollen))),
    )
    print_table(("Workbook", "Unpacks to", "Refused in"), [row])


if __name__ == "__main__":
    main()
