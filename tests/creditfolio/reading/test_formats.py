import csv
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

import creditfolio as cf
from creditfolio.reading.formats import sources

TERMS = ["issuer", "rating", "sector", "coupon", "maturity", "price", "amount_outstanding"]


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def workbook(**sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for k, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(k, 0, row)
    return stream.getvalue()


def markup(text, cell, row, whole):
    rows = ("".join(cell.format(x) for x in line) for line in rows_of(text))
    return whole.format("".join(map(row.format, rows)))


def frame_of(text):
    return pd.read_csv(io.StringIO(text), dtype={"id": str}, parse_dates=["maturity"])


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "a pasted letter": lambda text: text.encode().replace("ü".encode(), b"\xfc"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "declared delimiter": lambda text: "sep=|\n" + text.replace(",", "|"),
    "titles": lambda text: "Bond list\nRun by,Credit desk\n\n" + text,
    "margins": lambda text: "".join(f",{line},,\n,,\n" for line in text.splitlines()),
    "total": lambda text: text + "Total,,,,,,,2800000000\n",
    "disclaimer": lambda text: text + "\nPrices are indicative, and are not an offer to trade.\n",
    "repeated headings": lambda text: text.replace("007003", text.split()[0] + "\n007003"),
    "formulas for ids": lambda text: (
        text.replace("\n00700", '\n="00700')
        .replace(",S", '",S')
        .replace(",M", '",M')
        .replace(",G", '",G')
    ),
    "headings": lambda text: text.replace("coupon,maturity", " CPN (%) ,Maturity  Date"),
    "units row": lambda text: text.replace("g\n", "g\n,,,,%,,,USD mm\n").replace("000000\n", "\n"),
    "32nds": lambda text: text.replace("98.5", "98-16").replace("101.515625", "101-16+"),
    "short years": lambda text: text.replace("2046-02-01", "1-Feb-46"),
    "Moody's": lambda text: text.replace("BBB+", "Baa1 *-").replace(",A-", ",(P)A3"),
    "letter case": lambda text: text.replace("Energy,5.5", "ENERGY,5.5").replace(
        "ENERGY", "energy"
    ),
    "xlsx": lambda text: workbook(Notes=[["Read me"]], Bonds=[["Title"], [], *rows_of(text)]),
    "parquet": lambda text: frame_of(text).set_index("id").to_parquet(),
    "html": lambda text: markup(text, "<td>{}</td>", "<tr>{}</tr>", "<html><table>{}</table>"),
    "Excel 2003 XML": lambda text: markup(
        text,
        '<ss:Cell><ss:Data ss:Type="String">{}</ss:Data></ss:Cell>',
        "<ss:Row>{}</ss:Row>",
        '<?xml version="1.0"?><ss:Worksheet ss:Name="A"><ss:Table>{}</ss:Table></ss:Worksheet>',
    ),
}


def test_the_clean_file(read, clean):
    bond = read(clean).table.loc["007002"]
    assert list(bond[TERMS]) == [
        *("Société Alpha", "BBB+", "Energy", 0.055, pd.Timestamp("2046-02-01")),
        *(101.515625, 1.25e9),
    ]
    assert bond["row"] == 3


@pytest.mark.partly_slow
@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_bonds(way, read, clean):
    universe = read(SAVED_AS[way](clean))
    pd.testing.assert_frame_equal(universe.table[TERMS], read(clean).table[TERMS])
    assert universe.excluded.empty


def test_a_frame_and_a_path_do_as_well(read, clean, tmp_path):
    (tmp_path / "named.xlsx").write_text(clean, encoding="utf-8")
    for source in (frame_of(clean), frame_of(clean).iloc[::-1], tmp_path / "named.xlsx"):
        table = cf.read_universe(source, as_of="2026-03-05").table.sort_index()
        pd.testing.assert_frame_equal(table[TERMS], read(clean).table[TERMS])


def test_skipped_rows_are_noted_and_an_issuer_named_total_is_kept(read, clean):
    universe = read(clean.replace("007004,Gamma Power", "TOTAL,Total SA") + "Total,,,,,,,28\n")
    assert "TOTAL" in universe.ids
    assert "rows 6 ('Total')" in universe.notes[0]


def test_several_plausible_sheets_stop(read, clean):
    book = workbook(Old=rows_of(clean)[:2], New=rows_of(clean), Notes=[["x", "y"]])
    with pytest.raises(cf.InputError, match=r"\(Old, New\).*--sheet"):
        read(book)
    assert len(read(book, sheet="new")) == 4
    with pytest.raises(cf.InputError, match="Did you mean 'New'"):
        read(book, sheet="Neww")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "is empty"),
        (lambda text: text.split()[0], "no rows under its headings"),
        (lambda text: text.replace("Müller Bau", "Müller, Inc"), "row 4 has 9 cells under 8"),
        (lambda text: text.replace("Müller", '"Müller'), "row 4: a quotation mark"),
        (lambda text: workbook(A=rows_of(text))[:900], "not a readable workbook"),
        (lambda text: b"PAR1" + text.encode(), "not a readable Parquet"),
        (lambda text: b"%PDF-1.7", "is a PDF"),
        (lambda text: bytes(range(256)), "not a CSV, Excel or Parquet"),
        (lambda text: "<html><p>Access denied</p></html>", "web page"),
    ],
)
def test_a_damaged_file_is_named(damage, cause, read, clean):
    with pytest.raises(cf.InputError, match=f"bonds.csv.*{cause}"):
        read(damage(clean))


def test_a_code_page_can_be_named(read, clean):
    data = clean.replace("Gamma", "Łódź").encode("cp1250")
    assert read(data, encoding="cp1250").table.loc["007004", "issuer"] == "Łódź Power"


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(sources.LARGEST_FILE + 1)
    with pytest.raises(cf.InputError, match="500,000,001 bytes; the limit is 500,000,000"):
        cf.read_universe(tmp_path / "huge.csv", as_of="2026-03-05")


def test_a_far_stray_cell_is_refused_before_the_grid_is_made(read, clean):
    rows = dict(enumerate(rows_of(clean))) | {1_000_000: [None] * 16_000 + ["x"]}
    with pytest.raises(cf.InputError, match="cells; the limit is 50,000,000"):
        read(workbook(Bonds=rows))


def test_too_many_rows_or_columns_are_refused(read):
    with pytest.raises(cf.InputError, match="rows; the limit is 5,000,000"):
        read("a\n" * 5_000_001)
    with pytest.raises(cf.InputError, match="columns; the limit is 50,000"):
        read("a," * 50_001)


def test_a_workbook_is_measured_before_it_is_unpacked(read, clean, monkeypatch):
    stream = io.BytesIO(workbook(Bonds=rows_of(clean)))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2_000_000))
    monkeypatch.setattr(sources, "LARGEST_UNPACKED", 1_000_000)
    with pytest.raises(cf.InputError, match="bytes when unpacked"):
        read(stream.getvalue())
