"""A table of values for params, from CSV as people and spreadsheets save it.

The header is the first row that names a param, and shows the separator. A number that could be
read in two ways is settled by the other numbers in the file, or refused.
"""

from __future__ import annotations

import csv
import math
import re
from array import array
from collections.abc import Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple, NoReturn

import numpy as np

from gcsplan import language
from gcsplan.errors import Complaint, InputError
from gcsplan.model.expressions import LENGTH_UNITS
from gcsplan.numeric.arrays import Floats

_SEPARATORS = "\t;,| "
_MOST_ROWS_ABOVE = 100
# The longest line, and also how far into the file the header is looked for.
MAX_LINE = 1_000_000
# So many headings are checked for being a misspelt param, which they are if they are this similar.
_MOST_SPELLCHECKED, _LEAST_SIMILARITY = 200, 0.75
_LINE = re.compile(r".*\n|.+")
_WITH_UNIT = re.compile(r"([^(\[]++)[(\[]([^()\[\]]++)[)\]]")
_DIGIT_GAP = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"([-+−–]?\s*+)([.,]*+\d[\d.,]*+)((?:[eE][-+−]?\d++)?[^\d.,()]*+)")
# As expressions these would have a value, though hardly the one that is meant.
_BRACKETED = re.compile(r"\(\s*+([\d.,]++\s*+[a-z°]*+)\s*+\)")
_DATE_OR_RANGE = re.compile(r"\d++([-–]\d++){1,2}|\d++/\d++/\d++")
_UNITS = (*LENGTH_UNITS, "deg", "°", "rad")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


class ValueTable(NamedTuple):
    """The values of some params: `values[k]` has those of `names[k]`, one for each row.

    `ignored` has the headings of the columns that are no params.
    """

    names: tuple[str, ...]
    values: Floats
    ignored: list[str]


class _Column(NamedTuple):
    """A param's column: its `place` in a row, and the `factor` that converts its unit."""

    name: str
    place: int
    factor: float


def read_value_table(data: bytes, path: str, params: Collection[str], unit: str) -> ValueTable:
    """The table in a file's bytes, with lengths in `unit`. Raises `InputError`."""
    try:
        text = language.decode(data, path)
    except InputError as error:
        complaint = error.complaints[0]
        if "binary" in complaint.message:
            complaint = Complaint("this is a binary file", path=path)
        raise InputError(replace(complaint, mend="save the table as CSV, in UTF-8")) from None
    return _Reader(text, path, params, unit).table()


def _decimal_mark(digits: str) -> str:
    """Which mark a number shows to be the decimal one, if it does."""
    marks = [character for character in digits if character in ".,"]
    if len(set(marks)) == 2:
        return marks[-1]
    if len(marks) > 1:
        return _OTHER[marks[0]]
    return marks[0] if marks and not _GROUPED[marks[0]].fullmatch(digits) else ""


class _Reader:
    def __init__(self, text: str, path: str, params: Collection[str], unit: str) -> None:
        self.text, self.path, self.params, self.unit = text, path, params, unit
        self.folded: dict[str, list[str]] = {}
        for name in params:
            self.folded.setdefault(name.casefold(), []).append(name)
        self.separator, self.header_line, self.header = self._find_header()
        self.columns = self._columns()
        self._take_units_row()

    def _refuse(self, line: int, message: str, mend: str = "", cell: str = "") -> NoReturn:
        text = self._line(line)
        column = max(text.find(cell), 0) + 1
        raise InputError(Complaint(message, mend, self.path, line, column, text))

    def _line(self, number: int) -> str:
        found = next(islice(_LINE.finditer(self.text), number - 1, None), None)
        return found[0].rstrip("\n") if found else ""

    def _lines(self, within: float) -> Iterator[str]:
        for number, line in enumerate(_LINE.finditer(self.text), 1):
            if line.start() > within:
                return
            if line.end() - line.start() > MAX_LINE:
                self._refuse(number, f"this line is over the limit of {MAX_LINE:,} characters")
            yield line[0]

    def _rows(self, separator: str, within: float = math.inf) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold anything, each with its line and without trailing empty cells."""
        reader = csv.reader(self._lines(within), delimiter=separator, skipinitialspace=True)
        try:
            for row in reader:
                cells = [cell.strip().strip("\ufeff\u200b") for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                # A comment has a space after its mark; `#N/A` and `#1` are cells.
                if cells and cells != ["#"] and not cells[0].startswith("# "):
                    yield reader.line_num, cells
        except csv.Error as error:
            # While the header is looked for, the separator may just be the wrong one.
            if within == math.inf:
                self._refuse(reader.line_num, f"this is not CSV: {error}", "look for an open quote")

    def _param(self, cell: str) -> str:
        """The param that a heading names, or an empty string."""
        heading = _WITH_UNIT.fullmatch(cell)
        name = language.normalise_name(heading[1].strip() if heading else cell)
        if name in self.params:
            return name
        alike = self.folded.get(name.casefold(), [])
        return alike[0] if len(alike) == 1 else ""

    def _find_header(self) -> tuple[str, int, list[str]]:
        """The separator, line and cells of the row that names most params.

        The first such row would not do, as a title may name a param too.
        """
        found = []
        for rank, separator in enumerate(_SEPARATORS):
            for line, cells in islice(self._rows(separator, MAX_LINE), _MOST_ROWS_ABOVE):
                named = sum(bool(self._param(cell)) for cell in cells)
                if named and (separator != " " or named == len(cells)):
                    is_split = separator in self._line(line)
                    preference = -named, not is_split, line, rank
                    found.append((preference, (separator, line, cells)))
        if not found:
            listed = f"the params are {', '.join(self.params)}"
            mend = listed if self.params else "the problem has no params"
            message = "no row names a param" if self.text.strip() else "the table is empty"
            raise InputError(Complaint(message, f"give it a header row; {mend}", self.path))
        return min(found)[1]

    def _columns(self) -> list[_Column]:
        columns: dict[str, _Column] = {}
        for place, cell in enumerate(self.header):
            if not (name := self._param(cell)):
                continue
            if name in columns:
                self._refuse(self.header_line, f"{name} has two columns", "remove one", cell)
            heading = _WITH_UNIT.fullmatch(cell)
            try:
                factor = language.parse_value(f"1 {heading[2]}", self.unit) if heading else 1.0
            except InputError:
                mend = "the units are mm, cm, m, in, deg and rad"
                self._refuse(self.header_line, f"the unit of `{cell}` is unknown", mend, cell)
            columns[name] = _Column(name, place, factor)
        missing = [name for name in self.params if name not in columns]
        for cell in self.header[:_MOST_SPELLCHECKED]:
            if self._param(cell):
                continue
            if close := get_close_matches(cell, missing, 1, _LEAST_SIMILARITY):
                mend = f"did you mean {close[0]}?"
                self._refuse(self.header_line, f"there is no param {cell}", mend, cell)
        return list(columns.values())

    def _take_units_row(self) -> None:
        """Apply a row of units below the header, as instruments write one, if it is there."""
        below = (row for row in self._rows(self.separator) if row[0] > self.header_line)
        line, cells = next(below, (0, []))
        cells += [""] * len(self.header)
        units = [cells[column.place].strip("([ ])").lower() for column in self.columns]
        plain = all(column.factor == 1 for column in self.columns)
        if (
            plain
            and not set(units).isdisjoint(_UNITS)
            and all(unit in (*_UNITS, "", "-") for unit in units)
        ):
            self.header_line = line
            self.columns = [
                column._replace(factor=language.parse_value(f"1 {unit.strip('-')}", self.unit))
                for column, unit in zip(self.columns, units)
            ]

    def _cells(self) -> Iterator[tuple[int, _Column, str]]:
        for line, cells in self._rows(self.separator):
            if line <= self.header_line or cells == self.header:
                continue
            if len(cells) > len(self.header):
                mend = "with decimal commas, separate the cells by semicolons or put them in quotes"
                message = f"this row has {len(cells)} cells, and the header {len(self.header)}"
                self._refuse(line, message, mend)
            for column in self.columns:
                cell = cells[column.place] if column.place < len(cells) else ""
                if not cell:
                    mend = "fill the cell, or remove the row"
                    self._refuse(line, f"this row has no value for {column.name}", mend)
                yield line, column, _DIGIT_GAP.sub("", cell.removeprefix("'"))

    def _shown_marks(self) -> set[str]:
        """The decimal marks that the table's numbers show."""
        numbers = (_NUMBER.fullmatch(cell) for _, _, cell in self._cells())
        marks = {_decimal_mark(number[2]) for number in numbers if number} - {""}
        return marks or ({"."} if self.separator == "," else set())

    def table(self) -> ValueTable:
        below = self.text.split("\n", self.header_line)[-1]
        marks = self._shown_marks() if "," in below or self.separator == ";" else {"."}
        numbers = array("d", (self._value(*each, marks) for each in self._cells()))
        if not numbers:
            self._refuse(self.header_line, "there are no values below the header")
        values = np.array(numbers).reshape(-1, len(self.columns)).T
        ignored = [cell for cell in self.header if cell and not self._param(cell)]
        return ValueTable(tuple([column.name for column in self.columns]), values, ignored)

    def _value(self, line: int, column: _Column, cell: str, marks: set[str]) -> float:
        text = cell
        if number := _NUMBER.fullmatch(cell):
            sign, digits, rest = number.groups()
            text = sign + self._plain(line, digits, marks) + rest
        try:
            value = float(text) * column.factor if "_" not in text else math.nan
        except ValueError:
            value = math.nan
        if math.isfinite(value):
            return value
        if bracketed := _BRACKETED.fullmatch(cell):
            mend = f"write -{bracketed[1]} or {bracketed[1]}"
            self._refuse(line, f"`{cell}` may be a negative number, as in accounts", mend, cell)
        if _DATE_OR_RANGE.fullmatch(cell):
            mend = "write one number; a spreadsheet may have taken it for a date"
            self._refuse(line, f"`{cell}` looks like a date or a range", mend, cell)
        if column.factor != 1:
            mend = "write a bare number: the header gives the unit"
            self._refuse(line, f"`{cell}` is not a number", mend, cell)
        try:
            return language.parse_value(text, self.unit)
        except InputError as error:
            self._refuse(line, error.complaints[0].message, error.complaints[0].mend, cell)

    def _plain(self, line: int, digits: str, marks: set[str]) -> str:
        """The digits with a decimal point, and nothing between the thousands."""
        if digits.isdigit():
            return digits
        mark = _decimal_mark(digits) or (min(marks) if len(marks) == 1 else "")
        if not mark:
            whole, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".")
            message = f"`{digits}` may be {decimal} or {whole}"
            self._refuse(line, message, f"write {digits}0 or {whole}", digits)
        whole, point, fraction = digits.partition(mark)
        if _GROUPED[_OTHER[mark]].fullmatch(whole):
            whole = whole.replace(_OTHER[mark], "")
        if not (whole + fraction).isdigit():
            self._refuse(line, f"`{digits}` is not a number", "", digits)
        return f"{whole}.{fraction}" if point else whole
