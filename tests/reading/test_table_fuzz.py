"""Random tables: pyarrow and the row-by-row parser agree, and only our error comes out."""

import io

import numpy as np
import pytest

import debinning as db
from debinning.reading.formats import text_tables

ODD_CELLS = ["", "NA", "nan", "#N/A", " 7 ", '"8"', "+2", "inf", "1D2", "1_0", "x", "1,5", "0x10"]
ODD_CELLS += ["true", "9007199254740993", '"a', '"a\nb"', "1e999", "−3", "1.234,5"]
ODD_ROWS = ["", " ", "# note", "@@", "#1@2@3", "Total@1@2", "a@M@w", "1@2", "1@2@3@", '""@""@""']


def random_table(r):
    delimiter = r.choice([",", ";", "\t", " ", ", ", "|", "  "])
    rows = [[str(n), f"{r.normal():.3f}", str(r.integers(9))] for n in range(40)]
    for row in rows:
        row[0] = f"ev{row[0]}" if len(delimiter) == 2 or delimiter == "|" else row[0]
        row[1] = row[1].replace(".", ",") if delimiter == ";" else row[1]
    for _ in range(r.integers(3)):
        rows[r.integers(8, 40)][r.integers(3)] = str(r.choice(ODD_CELLS))
    lines = ["a@M@w", *map("@".join, rows)]
    for _ in range(r.integers(3)):
        lines.insert(r.integers(8, 40), r.choice(ODD_ROWS))
    end = str(r.choice(["\n", "\r\n", "\r"]))
    return end.join(lines).replace("@", delimiter).encode(r.choice(["utf-8", "utf-16"]))


def outcome(raw, expression):
    try:
        sample = db.read(io.BytesIO(raw), expression)
    except db.DebinningError as error:
        return str(error)
    return sample.values.tolist(), sample.dropped, sample.entries_read


def test_blocks_through_pyarrow_give_what_single_rows_do(monkeypatch):
    answers, original = [], text_tables.tidy_columns

    def watched(*arguments):
        answers.append(original(*arguments))
        return answers[-1]

    for seed in range(400):
        r = np.random.default_rng(seed)
        case = random_table(r), str(r.choice(["M", "M * w", "a"]))
        by_rows = outcome(*case)
        with monkeypatch.context() as patch:
            patch.setattr(text_tables, "_WORTH_PYARROW", 0)
            patch.setattr(text_tables, "BLOCK_BYTES", int(r.integers(20, 300)))
            patch.setattr(text_tables, "tidy_columns", watched)
            by_blocks = outcome(*case)
        # Of two faults in one table, either may be found first.
        are_refusals = isinstance(by_rows, str) and isinstance(by_blocks, str)
        if not (are_refusals and by_rows[-20:] != by_blocks[-20:]):
            assert by_blocks == by_rows, seed
    assert np.mean([answer is not None for answer in answers]) > 0.4


@pytest.mark.parametrize("start", [b"", b"#column double M\n", b"M/F:w/F\n"])
def test_mangled_tables_are_read_or_refused_with_a_reason(start):
    outcomes = []
    for seed in range(150):
        r = np.random.default_rng(seed)
        raw = bytearray(start + random_table(r)[: r.integers(1, 300)])
        for _ in range(r.integers(6)):
            raw[r.integers(len(raw))] = r.choice([r.integers(256), *b'",;\n\r #.'])
        outcomes.append(outcome(bytes(raw), "M"))
    refusals = [found for found in outcomes if isinstance(found, str)]
    assert 0 < len(refusals) < len(outcomes)
    # That is what an error which the parser did not foresee is turned into.
    assert [found for found in refusals if "cannot be read (" in found] == []
