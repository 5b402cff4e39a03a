"""Leave out the rows of a report that are not data, and refuse those whose fields have slipped."""

from __future__ import annotations

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.cells.units import DURATION, UNIT
from rollplan.data.readers.formats.grid import FIELDS, MARKS, MERGED, PADDING, Grid, as_shown, shown
from rollplan.data.readers.layout.header import ROW_LABELS, TOTAL, Header, KnownNames
from rollplan.data.readers.messages import SHOWN
from rollplan.data.readers.raw import FAULTY, RawTable
from rollplan.data.tables.account import Entry
from rollplan.data.tables.project import ROW

_BARE_TOTAL = rf"(?i)^[* ]*{TOTAL}[ :*]*$"
_NAMED_TOTAL = rf"(?i)^[* ]*{TOTAL}\b|\b{TOTAL}[ :*]*$"
_STARS = r"^\*{1,5}( |$)"
"""SAP marks a subtotal with one star for each level."""
_RULE = r"^[-=_+:| ]*[-=_]{3}[-=_+:| ]*$"
_REMARK = (
    r"(?i)^(```|# |// |\*{3}|\(?\d+ (rows?|records?|lines)\b|end of |page \d|"
    r"(printed|generated|exported|created) (on|by|at|\d)|(printed|generated|exported|source|notes?) ?:)"
)
_PER = r" ?(?:/|per) ?(?:unit|pc|piece|period|day|week|month|year)"
_UNITS = rf"(?i)^[(\[]?(-|text|date|(?:{UNIT})(?:{_PER})?|{DURATION})[)\]]?$"
_LAST_ROWS = 20


def data_rows(raw: RawTable, grid: Grid, header: Header, known: KnownNames) -> pl.DataFrame:
    body = grid.cells.slice(header.index + 1)
    cells = _Cells(raw, header, body)
    suspect, is_first = cells.suspect(body), pl.col(ROW) == (body[ROW][0] if body.height else 0)
    suspects, units = body.filter(suspect | is_first), is_first & cells.gives_units()
    reasons = {"units": units}
    # To set up the other tests takes longer than to read a small table.
    if body.select(suspect.any()).item():
        reasons = {
            "empty": cells.filled() == 0,
            "repeated headings": cells.repeats_header(),
            "ruling": cells.every(_RULE),
            "units": units,
            "total": cells.is_total(suspects, known),
            "remark": cells.is_remark(body),
        }
    reason = pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in reasons.items())
    skipped = suspects.select(ROW, reason=reason).drop_nulls()
    raw.account.rows = body.height
    for name in reasons:
        raw.skipped(skipped.filter(reason=name)[ROW], name)
    if len(skipped.filter(reason="units")):
        for name, at in header.columns.items():
            raw.units[name] += f" ({shown(str(body[str(at)][0] or ''))})"
    totals = skipped.filter(reason="total")[ROW]
    kept = body.filter(~pl.col(ROW).is_in(skipped[ROW].implode())) if skipped.height else body
    if FIELDS in kept and kept.height:
        kept = _even_rows(raw, grid, header, kept)
    # With subtotals, the last total may be of one group alone.
    if len(totals) == 1 and "quantity" in header.columns and kept.height and totals[0] > kept[ROW][-1]:
        raw.total = totals[0], body.filter(pl.col(ROW) == totals[0])[str(header.columns["quantity"])]
    return kept


class _Cells:
    """Tests of a row, as expressions."""

    def __init__(self, raw: RawTable, header: Header, body: pl.DataFrame) -> None:
        self._table, self._header, self._schema = raw.table, header, body.schema
        self.used = sorted([*header.columns.values(), *header.across])
        columns = {name: at for name, at in header.columns.items() if name != ROW_LABELS}
        self._keys = {name: at for name, at in columns.items() if raw.table[name].kind in ("name", "period")}
        stand_ins = {
            column.name: [self._keys[name] for name in (column.name, column.otherwise) if name in self._keys]
            for column in raw.table.columns
            if column.required
        }
        self._either = {places[0]: places for places in stand_ins.values() if places}
        """For each name that a row needs, the positions that may give it."""
        self._required = list(self._either)
        self._texts = [int(name) for name, dtype in body.schema.items() if dtype == pl.String]

    def text(self, position: int) -> pl.Expr:
        """Blank for all but the first of the cells that are merged along a row."""
        cell = pl.col(str(position)).cast(pl.String)
        if position:
            left = pl.col(str(position - 1)).cast(pl.String).str.strip_prefix(MERGED)
            cell = pl.when(cell == MERGED + left, ~cell.str.contains(r"^\W*[\d.]+$")).then(None).otherwise(cell)
        return as_shown(cell)

    def suspect(self, body: pl.DataFrame) -> pl.Expr:
        """A quick test, on distinct values, that few rows of data pass and all others do, but for one of units."""
        watched = self._required or list(self._keys.values()) or self.used[:1]
        tests = [pl.col(str(at)).is_null() for at in watched]
        for at in {*self._keys.values(), self.used[0]} & set(self._texts):
            values = body[str(at)].unique()
            text = values.str.strip_chars(PADDING + MARKS)
            odd = text.str.contains(
                "|".join(f"(?:{pattern})" for pattern in (_NAMED_TOTAL, _STARS, _RULE, _REMARK, "^$"))
            )
            values = values.filter(odd | (text == self._header.text(at)) | values.str.starts_with(MERGED))
            if len(values):
                tests.append(pl.col(str(at)).is_in(values.implode()))
        return pl.any_horizontal(tests)

    def filled(self) -> pl.Expr:
        return pl.sum_horizontal(self.text(at) != "" for at in self.used)

    def every(self, pattern: str) -> pl.Expr:
        return pl.all_horizontal((self.text(at) == "") | self.text(at).str.contains(pattern) for at in self.used)

    def repeats_header(self) -> pl.Expr:
        return pl.all_horizontal(self.text(at) == self._header.text(at) for at in self.used)

    def gives_units(self) -> pl.Expr:
        """A site may be called T, so under a name only a blank or a plain description counts."""
        described = (self.text(at).str.contains(r"(?i)^(|-|text|date|[(\[].*)$") for at in self._keys.values())
        return self.every(_UNITS) & pl.all_horizontal(True, *described)

    def is_total(self, suspects: pl.DataFrame, known: KnownNames) -> pl.Expr:
        """A customer may be called Total and a product Colgate Total, so the rest of the row has to agree."""
        tests = []
        if blanks := [pl.all_horizontal(self.text(at) == "" for at in places) for places in self._either.values()]:
            for at in self._texts:
                text = self.text(at)
                if at in self._keys.values():
                    in_use = text.is_in(text.filter(~pl.any_horizontal(blanks)).implode())
                    label = text.str.contains(_BARE_TOTAL) | (text.str.contains(_NAMED_TOTAL) & ~in_use)
                    tests.append(label & pl.any_horizontal(blanks))
                elif at not in self.used:
                    tests.append(text.str.contains(_NAMED_TOTAL) & pl.all_horizontal(blanks))
            first = pl.coalesce(pl.lit(None, pl.String), *(self.text(at).replace("", None) for at in self._texts))
            tests.append(first.str.contains(_STARS).fill_null(False) & pl.any_horizontal(blanks))
        if ROW_LABELS in self._header.columns:
            tests.append(self.text(self._header.columns[ROW_LABELS]).str.contains(_BARE_TOTAL))
        if len(self._required) > 1:
            tests.append(pl.all_horizontal(self.text(at).str.contains(_BARE_TOTAL) for at in self._required))
        for name, at in self._keys.items():
            if self._table[name].kind == "period":
                tests.append(self.text(at).str.contains(_NAMED_TOTAL))
            elif len(self._required) < 2 and self._table.name not in ("demand", "supply"):
                words = suspects.select(self.text(at).unique()).to_series()
                domain = self._table[name].domain or name
                strangers = [
                    w for w in words.filter(words.str.contains(_BARE_TOTAL)) if name_key(w) not in known(domain)
                ]
                tests.append(self.text(at).is_in(pl.Series(strangers, dtype=pl.String).implode()))
        return pl.any_horizontal(False, *tests)

    def is_remark(self, body: pl.DataFrame) -> pl.Expr:
        """Text alone on its row: in a usual form, or set apart below a table whose rows need more than a name."""
        first = self.text(self.used[0])
        alone = (self.filled() == 1) & (first != "")
        usual = first.str.contains(_REMARK)
        if len(self._required) < 2:
            return alone & usual
        last = body.tail(_LAST_ROWS).select(ROW, filled=self.filled()).filter(pl.col("filled") > 0)
        data = last.filter(pl.col("filled") > 1)[ROW]
        if data.is_empty() or data[-1] + 1 in last[ROW]:
            return alone & usual
        return alone & (usual | (pl.col(ROW).gt(data[-1]) & first.str.contains(r"\p{L}")))


def _even_rows(raw: RawTable, grid: Grid, header: Header, rows: pl.DataFrame) -> pl.DataFrame:
    """A separator too many or too few moves values into the wrong columns."""
    expected = grid.cells[FIELDS][header.index]
    headed = max(at for at, cell in enumerate(header.cells) if cell) + 1
    names = {at: name for name, at in header.columns.items() if name != ROW_LABELS}
    beyond = (pl.col(name).str.strip_chars(PADDING).fill_null("") != "" for name in grid.columns[expected:])
    long = pl.any_horizontal(False, *beyond)
    even = rows[FIELDS].n_unique() == 1 and (headed - 1 in names or headed - 1 in header.across)
    # Spare separators at the end are harmless, unless a blank last cell may have been pushed out there.
    last = raw.table[names[expected - 1]] if expected - 1 in names else None
    if not even and not (last and last.required and last.otherwise not in header.columns):
        long |= pl.col(FIELDS) > expected
    short = pl.col(FIELDS) < headed
    cut = short & (pl.col(ROW) == grid.cells[ROW][-1]) & (grid.unfinished and rows.select(short.sum() == 1).item())
    faults = (
        (long, 'Put quotes around a value that holds the separator, as in "13,75", or add the heading.'),
        (cut, "The file was cut short. Export it again."),
        (short & ~cut & (grid.separator == " "), "Spaces cannot show a blank cell. Save the file as CSV."),
    )
    for test, remedy in faults:
        faulty = rows.filter(test)
        for row, fields in faulty.select(ROW, FIELDS).head(SHOWN).rows():
            raw.error("readable", f"{raw.label} row {row} has {_fields(fields, expected)}. {remedy}")
        if faulty.height > SHOWN:
            raw.error("readable", f"{raw.label}: and {faulty.height - SHOWN:,} more rows like these.")
        raw.account.left_out.append(Entry(FAULTY, faulty[ROW]))
        rows = rows.filter(~test) if faulty.height else rows
    if (shorter := rows.filter(pl.col(FIELDS) <= max([*header.columns.values(), *header.across]))).height:
        raw.warn(
            "short_rows",
            f"{raw.label} row {shorter[ROW][0]} has {_fields(shorter[FIELDS][0], expected)}. "
            f"The last cells of such rows ({shorter.height:,} in all) are read as blank. Is a separator missing?",
        )
    return rows


def _fields(found: int, expected: int) -> str:
    return f"{found} field{'s' * (found != 1)} under {expected} heading{'s' * (expected != 1)}"
