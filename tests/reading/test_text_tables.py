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
    "Geant4": (
        "#class tools::wcsv::ntuple\n#title a b\n#separator 44\n#vector_separator 59\n"
        "#column int Run\n#column string Type\n#column double M\n#column float w\n" + CLEAN[13:]
    ),
    "leaf list": "Run/I:Type/C:M/F:w\n" + CLEAN[13:].replace(",", " "),
    "leaf list and commas": "Run/I:Type/C:M/F:w\n" + CLEAN[13:],
    "one leaf": "M/D\n91.25\n-0.5\n1234.5\n",
    "title like a leaf list": "Run:Type:w:M\n" + CLEAN,
    "R": '"M" "w"\n"1" 91.25 1\n"2" -0.5 2\n"7" 1234.5 3\n',
    "R with names": "M\tw\na\t91.25\t1\nb\t-0.5\t2\nc\t1234.5\t3\n",
    "R with one column": '"M"\n"1" 91.25\n"2" -0.5\n"3" 1234.5\n',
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


def test_lists_and_whole_numbers_from_geant4(tmp_path):
    text = "#separator 44\n#column int n\n#column vector<double> hits\n2,1.5;2\n0,\n1,4\n"
    assert read(tmp_path, text, "Sum$(hits) + n").values.tolist() == [5.5, 0, 5]
    assert read(tmp_path, "n/I:m/I\n1,2\n3,4\n", "m").values.tolist() == [2, 4]


def test_a_header_that_lacks_its_last_name_is_not_shifted(tmp_path):
    with pytest.raises(db.DebinningError, match="no branch or column 'M'"):
        read(tmp_path, "M w\n91.5 1 7\n92.5 2 8\n")


def test_limits(tmp_path):
    with pytest.raises(db.DebinningError, match="line 2 is longer than the 8 MB"):
        read(tmp_path, "M\n" + "1," * 5_000_000)
    with pytest.raises(db.DebinningError, match="200,001 columns; a table may have 200,000"):
        read(tmp_path, "1\t" * 200_000 + "1\n")
    names = ",".join(f"c{n}" for n in range(20_000))
    row = ",".join(f"{n}.5" for n in range(20_000))
    assert read(tmp_path, f"{names}\n{row}\n{row}\n", "c19998").values.tolist() == [19998.5] * 2
