"""One table, shown in three ways."""

import io

from rich.console import Console

from qwoptics.report.tables import MOST_ROWS, Table, bar, for_terminal, html, markdown_chunks, plain_text


def printed(table: Table, width: int = 80, unicode: bool = True) -> list[str]:
    console = Console(file=io.StringIO(), width=width, markup=False)
    console.print(for_terminal(table, width, unicode))
    return [line.rstrip() for line in console.file.getvalue().splitlines()]


def test_each_form_has_the_title_the_alignment_the_total_and_the_notes():
    table = Table(["part"], ["n"], [""], [["HWP", "12", bar(2, True)]], "Bill", ["all", "3", ""], ["A note."])
    lines = [line for line in printed(table) if not line.startswith("-")]
    assert lines == ["Bill", "part   n", "HWP   12  ██", "all    3", "A note."]
    assert "".join(markdown_chunks("T", [table])) == (
        "# T\n\n## Bill\n\n| part | n |  |\n|---|--:|---|\n| HWP | 12 | ██ |\n| all | 3 |  |\n\nA note.\n"
    )
    page = html([table])
    assert all(text in page for text in ('right;">12<', "<strong>Bill<", ">all<", "<p>A note.</p>"))


def test_a_users_text_stays_text():
    text = "<b>|\x1b[0m\n45°"
    table = Table([text], rows=[[text]], title=text, notes=[text])
    assert printed(table, unicode=False).count(r"<b>|\x1b[0m\n45deg") == 4
    assert "<b>" not in html([table]) + "".join(markdown_chunks("", [table]))


def test_only_markdown_lists_every_row_of_a_long_table():
    table = Table(["n"], rows=[[f"row{n}."] for n in range(MOST_ROWS + 1)], whole="-o all.md")
    last = f"row{MOST_ROWS}."
    assert printed(table)[-1] == f"These are the first {MOST_ROWS} rows; -o all.md lists them all."
    assert last not in html([table])
    assert last in "".join(markdown_chunks("", [table]))


def test_a_wide_cell_folds_and_loses_nothing():
    lines = printed(Table(["name"], rows=[["x" * 50]]), width=20)
    assert max(map(len, lines)) == 20
    assert "".join(lines).count("x") == 50


def test_a_table_that_fits_looks_the_same_without_rich():
    rows = [["光", "1", bar(2.5, True)], ["a\x1b[0m", "1,000", ""]]
    for table in (
        Table(["name"], ["n"], ["bar"], rows, title="Title", total=["all", "1,001", ""], notes=["A note."]),
        Table(["name"], ["n"], ["bar"], rows, headed=False),
        Table(["name"], ["n"], rows=[[str(k), "1"] for k in range(MOST_ROWS + 5)]),
    ):
        assert [line.rstrip() for line in plain_text(table, 80, True).splitlines()] == printed(table)
        assert plain_text(table, 5, True) is None
