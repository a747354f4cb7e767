import json
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError
from cosim.readers import text as text_module
from cosim.readers.tables import sheet
from cosim.readers.tables.numbers import Notation
from cosim.readers.text import read_text

from ..reading import VIENNA, load, quick, span, warned, weather

CLEAN = "time,ghi,temp_air\n2024-06-01 10:00,500.5,20\n2024-06-01 11:00,1003,-1.25\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FRAME = pd.DataFrame(
    {
        "time": pd.date_range("2024-06-01 10:00", periods=2, freq="h"),
        "ghi": [500.5, 1003],
        "temp_air": [20, -1.25],
    }
)


def assert_clean(reading):
    assert reading.values.tolist() == [[500.5, 20], [1003, -1.25]]
    assert span(reading) == ["2024-06-01 08:00", "2024-06-01 10:00"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN, "utf-16-le"),
        (CLEAN.replace("temp_air", "Temp Air (°C)"), "cp1252"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        ("sep=;\n" + GERMAN, "utf-8"),
        (GERMAN.replace("1003", "1.003,0"), "utf-8"),
        (
            GERMAN.replace("1003", "1\N{NO-BREAK SPACE}003").replace("-1,", "\N{MINUS SIGN}1,"),
            "utf-8",
        ),
        ("Weather, Graz\nDate,2024-07-01\n\n" + CLEAN.upper().replace("\n", ",\n,,,\n"), "utf-8"),
        (CLEAN.replace("air\n", "air\n,W/m²,°C\n") + "Total,1503.5,\n", "utf-8"),
        (f"```csv\n{CLEAN.replace(',', ' , ')}```\n", "utf-8"),
        (CLEAN.replace("time", ""), "utf-8"),
        (CLEAN.replace(",20\n", ",20\ntime,ghi,temp_air\n"), "utf-8"),
        (
            "temp_air,note,time,ghi\n-1.25,x,2024-06-01 11:00,1003\n20,,2024-06-01 10:00,500.5",
            "utf-8",
        ),
        (json.dumps({"data": FRAME.astype({"time": str}).to_dict("records")}), "utf-8"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(write, text, encoding):
    assert_clean(weather(write("w.csv", text, encoding)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("500.5", "500 W"), "w.csv, line 2: ghi '500 W' is not a number"),
        (CLEAN.replace("500.5", "inf"), "line 2: ghi 'inf' is not a number"),
        (CLEAN.replace("500.5", "1e999"), "line 2: ghi '1e999' is not a number"),
        (GERMAN.replace("1003", "1.050"), "line 3: ghi '1.050' may hold a decimal comma"),
        ("time;ghi\n2024-06-01;812\n2024-06-02;1.012", 'line 3: .* thousands .* decimal = "."'),
        (CLEAN.replace("500.5", "500,5"), "line 2: 4 cells under a header of 3"),
        (CLEAN.replace(",20", ',"20'), "line 2: a quote is never closed"),
        (CLEAN.replace("temp_air", "GHI"), "line 1: column ghi appears twice"),
        (CLEAN + "\x81", "line 4: not UTF-8 .* encoding ="),
        (CLEAN[:18], "no rows under the header"),
        ("", "found no header with a column 'time'"),
        ('{"error": "quota"}', "one list of records"),
        ('[{"time": ', "not valid JSON"),
        ("PK\x03\x04", "not a readable workbook"),
        ("PAR1", "not a readable Parquet file"),
        ("\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
)
def test_a_bad_file_gets_its_line_and_a_cure(write, text, message):
    with pytest.raises(InputError, match=message):
        weather(write("w.csv", text, "latin-1"))


def test_keys_settle_the_decimal_mark_and_the_code_page(write):
    path = write("l.csv", "time;Łódź (kW)\n00:00;1.012\n", "cp1250")
    assert load(path, decimal=",").values.item() == pytest.approx(1.012)
    assert load(path, decimal=".").values.item() == pytest.approx(0.001012)
    assert "read as Windows-1252" in warned(load(path, decimal="."))
    assert load(path, decimal=".", encoding="cp1250").columns == ("łódź",)
    assert read_text(write("s.toml", "# Größe\r\n", "cp1252")) == "# Größe\n"


def test_parquet_with_a_zoned_index(tmp_path):
    FRAME.set_index("time").tz_localize(VIENNA).rename_axis(None).to_parquet("w.parquet")
    assert_clean(weather(tmp_path / "w.parquet", "Asia/Tokyo"))


def test_a_workbook_gives_its_one_sheet_of_data_or_asks(tmp_path):
    with pd.ExcelWriter("w.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
        FRAME.to_excel(book, sheet_name="Graz", index=False, startrow=2, startcol=1)
    assert_clean(weather(tmp_path / "w.xlsx"))
    with pd.ExcelWriter("w.xlsx", mode="a") as book:
        FRAME.assign(ghi=0).to_excel(book, sheet_name="Linz", index=False)
    with pytest.raises(InputError, match=r'"Graz", "Linz"\. Choose one: .* table = "Graz"'):
        weather(tmp_path / "w.xlsx")
    assert_clean(weather(tmp_path / "w.xlsx", table="graz"))


def test_sizes_past_the_limits_are_refused(write, tmp_path, monkeypatch):
    monkeypatch.setattr(text_module, "MAX_FILE_MB", 1)
    monkeypatch.setattr(sheet, "MAX_STEPS", 5000)
    with zipfile.ZipFile("w.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 3_000_000)
    pd.DataFrame({"time": ["x" * 1000] * 2000}).to_parquet("w.parquet")
    for path, message in {
        write("big.csv", "x" * 2_000_000): "holds 2 MB, and the limit is 1 MB",
        write("long.csv", CLEAN * 2000): "limit of 5,000 rows",
        tmp_path / "w.xlsx": "unpacks to 3 MB",
        tmp_path / "w.parquet": "unpacks to 2 MB",
    }.items():
        with pytest.raises(InputError, match=message):
            weather(path)


@quick
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (".", "'")]),
)
def test_a_number_is_read_rightly_or_not_at_all(digits, places, marks):
    values = np.array(digits) / 10**places
    spelling = str.maketrans(dict(zip(".,", marks, strict=True)))
    cells = pa.array([f"{value:,.{places}f}".translate(spelling) for value in values])
    assert Notation(marks[0], grouped=True).parse(cells) == pytest.approx(values)
    if marks[0] == ",":  # A semicolon file with thousands commas alone cannot be told apart.
        found = Notation.of([cells], ";").parse(cells)
        assert found[~np.isnan(found)] == pytest.approx(values[~np.isnan(found)])
