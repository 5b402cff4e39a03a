"""The same sheets in each format of workbook, written as the format's specification has it."""

import io
import struct
import zipfile
from dataclasses import dataclass
from datetime import date
from xml.sax.saxutils import escape

import xlsxwriter
import xlwt

EPOCHS = {False: date(1899, 12, 30), True: date(1904, 1, 1)}
RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


@dataclass
class Cell:
    """A value that starts with # is an error, and one that starts with = is a formula with no result."""

    value: object
    format: str = "General"
    down: int = 1


def cells(rows):
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if value is not None:
                cell = value if isinstance(value, Cell) else Cell(value)
                yield row, column, Cell(value, "d-mmm") if isinstance(value, date) else cell


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return data.getvalue()


def altered(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = {name: change(part) for name, part in parts.items()}
    assert changed != parts
    return zipped(changed)


def xlsx(sheets, mac=False):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"date_1904": mac, "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column, cell in cells(rows):
                style = book.add_format({"num_format": cell.format})
                if cell.down > 1:
                    sheet.merge_range(row, column, row + cell.down - 1, column, "")
                if str(cell.value).startswith("#"):
                    sheet.write_formula(row, column, "=1/0", style, cell.value)
                else:
                    sheet.write(row, column, cell.value, style)
    return data.getvalue()


def strict(sheets, mac=False):
    def change(part):
        part = part.replace(RELATIONSHIPS.encode(), b"http://purl.oclc.org/ooxml/officeDocument/relationships")
        return part.replace(b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml")

    return altered(xlsx(sheets, mac), change)


def xls(sheets, mac=False):
    book = xlwt.Workbook()
    book.dates_1904 = mac
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, cell in cells(rows):
            style = xlwt.easyxf(num_format_str=cell.format)
            if str(cell.value).startswith("#"):
                sheet.row(row).set_cell_error(column, cell.value)
            elif cell.down > 1:
                sheet.write_merge(row, row + cell.down - 1, column, column, cell.value, style)
            else:
                sheet.write(row, column, cell.value, style)
    book.save(data := io.BytesIO())
    return data.getvalue()


def record(kind, body=b""):
    def seven_bits(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

    return seven_bits(kind) + seven_bits(len(body)) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def related(*targets):
    links = "".join(
        f'<Relationship Id="rId{at}" Type="{RELATIONSHIPS}/{kind}" Target="{target}"/>'
        for at, (kind, target) in enumerate(targets)
    )
    return (
        f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{links}</Relationships>'
    )


def xlsb(sheets, mac=False):
    formats = ["General", "00000", "0%", "d-mmm"]
    parts = {}
    for at, rows in enumerate(sheets.values()):
        body, merges, last = b"", [], None
        for row, column, cell in cells(rows):
            if row != last:
                body += record(0, struct.pack("<IIH7x", last := row, 0, 300))
            start, value = struct.pack("<II", column, formats.index(cell.format)), cell.value
            value = (value - EPOCHS[mac]).days if isinstance(value, date) else value
            if not isinstance(value, str):
                body += record(5, start + struct.pack("<d", value))
            elif value.startswith("="):
                body += record(9, start + struct.pack("<dHIBHI", 0, 0, 3, 0x1E, 7, 0))
            else:
                body += record(3, start + b"\x07") if value.startswith("#") else record(6, start + wide(value))
            if cell.down > 1:
                merges.append(record(176, struct.pack("<4I", row, row + cell.down - 1, column, column)))
        merged = record(177, struct.pack("<I", len(merges))) + b"".join(merges) + record(178) if merges else b""
        start = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 9)) + record(145)
        parts[f"xl/worksheets/sheet{at}.bin"] = start + body + record(146) + merged + record(130)
    names = (
        record(156, struct.pack("<II", 0, at + 1) + wide(f"rId{at}") + wide(name)) for at, name in enumerate(sheets)
    )
    start = record(131) + record(153, struct.pack("<II", mac, 0) + wide("")) + record(143)
    calculation = record(157, struct.pack("<IIIdIH", 0, 1, 100, 0.001, 1, 1))
    parts["xl/workbook.bin"] = start + b"".join(names) + record(144) + calculation + record(132)
    codes = b"".join(record(44, struct.pack("<H", 164 + at) + wide(code)) for at, code in enumerate(formats))
    styles = b"".join(record(47, struct.pack("<HH12x", 0, 164 + at)) for at in range(len(formats)))
    count = struct.pack("<I", len(formats))
    named = record(626, struct.pack("<I", 1)) + record(47, struct.pack("<HH12x", 0xFFFF, 0)) + record(627)
    parts["xl/styles.bin"] = b"".join(
        [
            record(278),
            record(615, count),
            codes,
            record(616),
            named,
            record(617, count),
            styles,
            record(618),
            record(279),
        ]
    )
    worksheets = (("worksheet", f"worksheets/sheet{at}.bin") for at in range(len(sheets)))
    parts["xl/_rels/workbook.bin.rels"] = related(*worksheets, ("styles", "styles.bin"))
    parts["_rels/.rels"] = related(("officeDocument", "xl/workbook.bin"))
    parts["[Content_Types].xml"] = (
        '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
        '<Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/></Types>'
    )
    return zipped(parts)


def ods_of(tables, settings=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{settings}{tables}</office:spreadsheet></office:body>"
    return zipped({"content.xml": f"<office:document-content {spaces}>{body}</office:document-content>"})


def ods(sheets, mac=False):
    def element(cell):
        if cell is None:
            return "<table:table-cell/>"
        value, text = cell.value, escape(str(cell.value))
        if isinstance(value, date):
            stated = f'office:value-type="date" office:date-value="{value}"'
        elif not isinstance(value, str):
            stated = f'office:value-type="{"percentage" if "%" in cell.format else "float"}" office:value="{value}"'
            text = f"{value:05}" if cell.format == "00000" else f"{value:.2f}"
        elif value.startswith("="):
            return f'<table:table-cell table:formula="of:{text}"/>'
        else:
            error = ' table:formula="of:=1/0" office:string-value=""' * value.startswith("#")
            stated = f'office:value-type="string"{error}'
        note = "<office:annotation><text:p>a comment</text:p></office:annotation>"
        spanned = f'table:number-rows-spanned="{cell.down}"'
        return f"<table:table-cell {stated} {spanned}>{note}<text:p>{text}</text:p></table:table-cell>"

    tables = ""
    for name, rows in sheets.items():
        placed = {(row, column): cell for row, column, cell in cells(rows)}
        lines = ("".join(element(placed.get((row, at))) for at in range(len(rows[row]))) for row in range(len(rows)))
        rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
        tables += f'<table:table table:name="{name}">' + "".join(f"<table:table-row>{line}{rest}" for line in lines)
        tables += f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table>'
    null_date = f'<table:null-date table:date-value="{EPOCHS[mac]}"/>'
    return ods_of(tables, f"<table:calculation-settings>{null_date}</table:calculation-settings>")


def xml_2003(sheets, mac=False):
    def element(column, cell):
        value, text = cell.value, escape(str(cell.value))
        start = f'<Cell ss:Index="{column + 1}" ss:StyleID="s{cell.format}" ss:MergeDown="{cell.down - 1}"'
        if text.startswith("="):
            return f'{start} ss:Formula="{text}"/>'
        kind = "Error" if text.startswith("#") else "String" if isinstance(value, str) else "Number"
        kind, text = ("DateTime", f"{value}T00:00:00.000") if isinstance(value, date) else (kind, text)
        return f'{start}><Data ss:Type="{kind}">{text}</Data><Comment><Data>a comment</Data></Comment></Cell>'

    styles = "".join(f'<Style ss:ID="s{code}"><NumberFormat ss:Format="{code}"/></Style>' for code in ("00000", "0%"))
    body = f'<ExcelWorkbook xmlns="urn:schemas-microsoft-com:office:excel">{"<Date1904/>" * mac}</ExcelWorkbook>'
    body += f"<Styles>{styles}</Styles>"
    for name, rows in sheets.items():
        lines = {}
        for row, column, cell in cells(rows):
            lines[row] = lines.get(row, "") + element(column, cell)
        table = "".join(f'<Row ss:Index="{row + 1}">{line}</Row>' for row, line in lines.items())
        body += f'<Worksheet ss:Name="{name}"><Table>{table}</Table></Worksheet>'
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return f'<?xml version="1.0"?>\n<Workbook xmlns="{space}"\n xmlns:ss="{space}">{body}</Workbook>'.encode()
