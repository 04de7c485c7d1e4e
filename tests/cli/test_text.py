"""Text tables: spellings, code pages, and the reading of a file in blocks."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ebayesthresh_py as eb
from ebayesthresh_py.cli.formats import _records, _text


def cells_of(outcome):
    assert outcome.status == 0, outcome.err
    return list(csv.reader(io.StringIO(outcome.out, newline="")))


def means_of(outcome):
    return [float(row[-7] or "nan") for row in cells_of(outcome)[1:]]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.5", "#NA", "-6"], [1.5, np.nan, -6]),
        (["#NA", "1.5", "-6"], [np.nan, 1.5, -6]),
        (["(1.5)", "4", "(1,206.5)"], [-1.5, 4, -1206.5]),
        (["1.5-", "4", "6-"], [-1.5, 4, -6]),
        (["1,5-", "4,25", "(6,5)"], [-1.5, 4.25, -6.5]),
    ],
)
@pytest.mark.parametrize("form", ["z\tid\n{}\ta\n{}\tb\n{}\tc\n", "id;z\na;{}\nb;{}\nc;{}\n"])
def test_numbers_are_read_as_their_writers_mean_them(run, form, cells, values):
    outcome = run("shrink - -s 1", form.format(*cells).encode())
    assert_allclose(means_of(outcome), eb.fit(values, nan_policy="omit").mean)


@pytest.mark.parametrize("count", [1, 3000])
@pytest.mark.parametrize("options", ["-c BETA", "-c beta --by CHROM", "-c 3"])
def test_lines_above_a_chrom_header_are_skipped(run, count, options):
    above = '##INFO=<ID=AF,Number=A,Description="A frequency, of the allele">\n' * count
    outcome = run(
        f"shrink - -s 1 {options}", f"{above}#CHROM\tPOS\tBETA\n1\t5\t7\n1\t9\t.2\n".encode()
    )
    assert [row[:3] for row in cells_of(outcome)][:2] == [
        ["#CHROM", "POS", "BETA"],
        ["1", "5", "7"],
    ]
    assert_allclose(means_of(outcome), eb.fit([7, 0.2]).mean)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Москва Казань Омск"),
        ("cp1253", "Αθήνα Πάτρα Βόλος"),
        ("gbk", "北京 上海 广州"),
        ("shift_jis", "東京 大阪 さいたま"),
        ("cp1250", "Łódź Wrocław Białystok"),
        ("cp1252", "Besançon Köln Málaga"),
        ("cp1252", "Café ££ Åre(‰)"),
        ("mac-roman", "Genève Zürich Orléans"),
        ("iso8859-5", "Москва Казань Новосибирск Екатеринбург Самара Челябинск"),
        ("cp949", "서울 부산 대구"),
    ],
)
def test_a_small_file_is_read_in_its_usual_code_page(run, encoding, names):
    text = "city,z\n" + "".join(f"{name},{k}\n" for k, name in enumerate(names.split()))
    outcome = run("shrink - -s 9", text.encode(encoding))
    assert [row[0] for row in cells_of(outcome)[1:]] == names.split()


@pytest.mark.parametrize("name", ["65-", "(3)"])
def test_a_name_is_not_taken_for_a_negative_number(run, name):
    outcome = run("shrink - -s 1", f"id,{name}\na,0.5\nb,-6\n".encode())
    assert cells_of(outcome)[0][:2] == ["id", name]


@pytest.mark.parametrize("estimates", [[0.5, -6], [0.5, 6, 2]])
def test_standard_errors_in_brackets_are_not_taken_for_negative_numbers(run, estimates):
    text = "term,z\n" + "".join(f"x,{estimate}\n,(0.1)\n" for estimate in estimates)
    assert "row 3, column 'z': '(0.1)' has brackets" in run("shrink - -s 1", text.encode()).err


def test_skip_is_suggested_only_for_a_row_of_names(run):
    assert "--skip" not in run("shrink - -c z -s 1", b"id,z\na,oops\nb,1\nc,2\n").err
    assert "--skip" not in run("shrink - -s 1", b"id,z\na,oops\nb,1\nc,2\n").err
    two_headers = b"first,second\nbeta,se\n1,2\n3,4\n"
    assert "pass --skip 1" in run("shrink - -c 1 -s 1 --skip 0", two_headers).err


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(_records, "BLOCK_BYTES", 64)
    monkeypatch.setattr(_text, "BLOCK_BYTES", 64)
    monkeypatch.setattr(_text, "_HEAD_ROWS", 5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("g,oops", "row 152, column 'z': 'oops' is not a number"),
        ("g,1,2", "row 152 has 3 cells"),
        ("g", "row 152 has 1 cells"),
        ("g,1,2\ng", "row 152 has 3 cells"),
        ('"g,1', "row 152 has a quotation mark"),
    ],
)
def test_a_fault_in_a_late_block_is_found_before_any_output(run, small_blocks, line, message):
    text = "id,z\n" + '"two\nlines",1\n\ng,2\ng,3\n' * 30 + line + "\ng,4" * 30
    outcome = run("shrink - -c z -s 1", text.encode())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_last_column_that_starts_far_down_is_kept(run, small_blocks):
    outcome = run("shrink - -c 2 -s 1", ("g,1,\n" * 100 + "g,2,late\n").encode())
    assert cells_of(outcome)[-1][:3] == ["g", "2", "late"]


CELLS = st.text("ab0 ,;\t\n\r\"'#=é\ufeff", max_size=6) | st.sampled_from(["007", "NA", "plain"])
ROWS = st.lists(st.tuples(CELLS, st.floats(-9, 9).map(repr), CELLS), min_size=1, max_size=30)
IN_ONE_FOLDER = settings(max_examples=40, suppress_health_check=list(HealthCheck))


@IN_ONE_FOLDER
@given(
    rows=ROWS,
    delimiter=st.sampled_from(",;|"),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    suffix=st.sampled_from(["csv", "csv.gz", "tsv", "parquet", "rds"]),
)
def test_a_written_table_reads_back(run, small_blocks, rows, delimiter, ending, quoting, suffix):
    rows = [["id", "z", "note"], *map(list, rows)]
    lines = []
    for row in rows:  # csv quotes only the line breaks that it writes itself
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter, quoting=quoting).writerow(row)
        lines.append(line.getvalue()[:-2] + ending)
    options = "-c z -s 1 -m ebayesthresh"
    first = run(
        f"shrink - {options} --delimiter {delimiter} -o out.{suffix}", "".join(lines).encode()
    )
    assert first.status == 0, first.err
    again = cells_of(run(f"shrink out.{suffix} {options}"))
    assert [row[:3:2] for row in again] == [row[::2] for row in rows]
    assert [float(row[1]) for row in again[1:]] == [float(row[1]) for row in rows[1:]]
    assert [row[3:5] for row in again[1:]] == [row[5:] for row in again[1:]]


@IN_ONE_FOLDER
@given(
    lines=st.lists(st.text('a1 ,\t"\r', max_size=7) | st.just("a,1"), max_size=12),
    delimiter=st.sampled_from(",\t "),
)
def test_arrow_s_reader_gives_what_python_s_does(run, small_blocks, monkeypatch, lines, delimiter):
    text = "\n".join(["id,z", *["a,2"] * 16, *lines]).replace(",", delimiter).encode()
    arguments = ["shrink", "-", "-cz", "-s1", "-m", "ebayesthresh", "--delimiter", delimiter]
    fast = run(arguments, text)
    with monkeypatch.context() as patch:
        patch.setattr(_text, "regular_block", lambda *_: None)
        slow = run(arguments, text)
    assert fast[:2] == slow[:2]
    assert fast.status or fast.err == slow.err


def test_many_blocks_give_the_library_s_result(run, small_blocks):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"g": rng.choice(["b", "a, c"], 400), "se": rng.uniform(0.5, 2, 400)})
    frame["x"] = np.where(rng.random(400) < 0.1, np.nan, rng.standard_t(2, 400))
    outcome = run("shrink - -s se --by g", frame.to_csv(index=False).encode())
    assert_allclose(
        means_of(outcome), eb.fit(frame.x, frame.se, by=frame.g, nan_policy="omit").mean
    )
