import numpy as np
import pytest

import debinning as db
from debinning.app.config import read_job

CLEAN = "Run,Type,M,w\n1,G,91.25,1\n2,T,-0.5,2\n3,G,1234.5,3\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("G", "µ").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1234", "1.234"),
    "quoted decimal commas": 'Run,Type,M,w\n1,G,"91,25",1\n2,T,"-0,5",2\n3,G,"1234,5",3\n',
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "whitespace": CLEAN.replace(",", "  \t "),
    "whitespace and commas": SEMICOLONS.replace(";", " "),
    "title": "Dimuons, 2011\n\n" + CLEAN,
    "padded title": "Dimuons;;;\n;;;\n" + SEMICOLONS,
    "title in words": "Run 2011 of CMS\n" + CLEAN.replace(",", " "),
    "comments": "# made, by; us\n" + CLEAN.replace("\n2", "\n# 9,9,9,9\n2"),
    "commented header": "# about\n# " + CLEAN.replace(",", " "),
    "units": CLEAN.replace("w\n", "w\nnone,kind,GeV,fb\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "space after commas": CLEAN.replace(",", ", "),
    "spaces": CLEAN.replace(",", " , "),
    "trailing delimiter": CLEAN.replace("\n", ",\n").replace("w,", "w"),
    "quoted text": CLEAN.replace("G", '"a, b\nc"'),
    "joined files": CLEAN.replace("\n3", "\nRun,Type,M,w\n3"),
    "other spellings": CLEAN.replace("-0.5", "−5D-1"),
    "one column": "M\n91,25\n-0,5\n1234,5\n",
}


def read(tmp_path, content, expression="M", **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return db.read(path, expression, **options)


@pytest.mark.parametrize("form", SAME)
def test_a_table_as_people_save_it(tmp_path, form):
    assert read(tmp_path, SAME[form]).values.tolist() == [91.25, -0.5, 1234.5]


def test_no_header(tmp_path):
    assert read(tmp_path, "1.5 2\n3 4e1\n", "col0 + col1").values.tolist() == [3.5, 43]
    assert read(tmp_path, "1.5\n2\n", "col0").values.tolist() == [1.5, 2]


def test_gaps_are_counted_and_long_integers_stay_whole(tmp_path):
    sample = read(
        tmp_path, "n,M\n1,\n2,NA\n3,1\n9007199254740993,2\n5,3\n", cut="n != 9007199254740992"
    )
    assert (sample.values.tolist(), sample.dropped) == ([1, 2, 3], {"NaN or infinite value": 2})


def test_a_long_table(tmp_path):
    x = np.random.default_rng(0).normal(size=70_000)
    assert np.array_equal(read(tmp_path, "M\n" + "\n".join(map(str, x))).values, x)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "4,G,9\n", "line 5 has 3 fields, not 4"),
        (CLEAN + "4,G,91,5,1\n" + CLEAN[13:], "line 5 has 5 fields"),
        (CLEAN.replace("91.25", "9l.25"), "line 2: '9l.25' in the column 'M' is text"),
        (CLEAN.replace("91.25", "9_1"), "is text"),
        (CLEAN + "Total,,1325.25,6\n", "'Total' row"),
        (CLEAN.replace("w", "M"), "several columns are named 'M'"),
        ("n\tM\n1\t1,234\n2\t5,678\n", "decimal mark or a thousands separator"),
        ("n;M\n1;1,5\n2;1.234\n", "line 3.*decimal mark or a thousands separator"),
        ("0\n10.5\n11.5\n", "numbers that pandas writes"),
        (",0,1\n0,1.5,2\n1,2.5,3\n", "numbers that pandas writes"),
        ("91,25\n90,5\n", "two whole numbers or one with a decimal comma"),
        ("just\nsome words\n", "neither a ROOT file nor a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither a ROOT file nor a table"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, content, cause):
    with pytest.raises(db.DebinningError, match=f"table.csv: .*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_config_as_people_save_it(tmp_path, encoding):
    path = tmp_path / "job.toml"
    path.write_bytes('[data]\r\ntoy = "the_line"\r\n[plot]\r\nunit = "µm"\r\n'.encode(encoding))
    assert read_job(path).plot == {"unit": "µm"}


def test_rows_that_only_look_like_comments_blanks_or_totals(tmp_path):
    assert read(tmp_path, "name,M\nb,1\n#2,2\n# a note\nmean,3\n").values.tolist() == [1, 2, 3]
    assert read(tmp_path, 'M\n1\n""\n \n2\n').dropped == {"NaN or infinite value": 1}
    assert read(tmp_path, "# run 5\n1.5 2\n", "col1").values.tolist() == [2]
