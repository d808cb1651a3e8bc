"""The faults and warnings of one sheet, each with its place."""

from collections import Counter

from gridmerit.imports.tables.sheet import Sheet
from gridmerit.model import Fault, InputWarning, InvalidInput
from gridmerit.model.faults import shown

MOST_FAULTS = 100
MOST_WARNINGS_OF_A_KIND = 50


class NoSuchTable(InvalidInput):
    """The sheet holds nothing like the table that was asked for, so another sheet may."""

    @classmethod
    def because(cls, detail: str) -> "NoSuchTable":
        return cls([Fault("", detail)])


class Findings:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.titles: dict[int, str] = {}
        self._faults: list[Fault] = []
        self._warnings: list[InputWarning] = []
        self._warning_counts: Counter[str] = Counter()

    def fault(self, row: int | None, column: int | None, detail: str, option: str | None = None) -> None:
        """Note a fault. With `option`, it points at the option that would settle it."""
        pointer, words = self._locate(row, column)
        self._faults.append(Fault(f"/{option}" if option else pointer, words + detail))
        if len(self._faults) == MOST_FAULTS:
            raise InvalidInput([*self._faults, Fault("", f"Reading stopped at {MOST_FAULTS} faults; fix these first.")])

    def refusal(self, row: int | None, column: int | None, detail: str, option: str | None = None) -> InvalidInput:
        """The error for a fault after which reading cannot go on."""
        self.fault(row, column, detail, option)
        return InvalidInput(self._faults)

    def raise_faults(self) -> None:
        if self._faults:
            raise InvalidInput(self._faults)

    def warn(self, code: str, row: int | None, column: int | None, message: str) -> None:
        self._warning_counts[code] += 1
        if self._warning_counts[code] <= MOST_WARNINGS_OF_A_KIND:
            pointer, words = self._locate(row, column)
            self._warnings.append(InputWarning(code=code, pointer=pointer, message=words + message))

    def warnings(self) -> list[InputWarning]:
        unlisted = self._warning_counts - Counter(dict.fromkeys(self._warning_counts, MOST_WARNINGS_OF_A_KIND))
        return self._warnings + [
            InputWarning(code=code, pointer="", message=f"{count} more warnings of this kind are not listed.")
            for code, count in unlisted.items()
        ]

    def _locate(self, row: int | None, column: int | None) -> tuple[str, str]:
        number, letter = self.sheet.place(row, column)
        parts = [f"row {number}"] * (number is not None) + [f"column {letter}"] * (letter is not None)
        if not parts:
            return "", ""
        title = f" ({shown(self.titles[column])})" if column is not None and self.titles.get(column) else ""
        home = f" of sheet {shown(self.sheet.name)}" if self.sheet.name else ""
        words = ", ".join(parts) + title + home
        pointer = f"/columns/{letter}" if number is None else f"/rows/{number}" + (f"/{letter}" if letter else "")
        return pointer, f"{words[0].upper()}{words[1:]}: "
