import csv
import io
import json
import subprocess
import sys
from xml.etree import ElementTree

import openpyxl
import pytest

import matchkit as mk
from matchkit.cli import main

# The least total is 6 with a largest cost of 5; the least largest cost is 4, with a total of 8.
STAFF = ",wash,dry,iron\nAnn,1,4,9\nBob,4,5,x\n"
ODD_LABELS = ",$a^{2$,<b>&[/x]\n=1+1,1,2\n@x\x1b[31m,2,1\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder with `costs.csv`; give its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, costs=STAFF):
        (tmp_path / "costs.csv").write_text(costs, encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main(line.split() if isinstance(line, str) else line)
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def solve(run):
    def solve(options="", costs=STAFF):
        status, output, errors = run(f"solve costs.csv --json {options}", costs)
        assert status == 0, errors
        return json.loads(output)

    return solve


def test_json_has_the_labels_of_the_file(solve, backend):
    result = solve(f"--backend {backend}")
    assert result.pop("method") == mk.min_cost([[1, 4, 9], [4, 5, None]], backend=backend).method
    assert result == {
        "size": 2,
        "total": 6,
        "bottleneck": 5,
        "pairs": [["Ann", "wash", 1], ["Bob", "dry", 5]],
        "unmatched_rows": [],
        "unmatched_cols": ["iron"],
        "backend": backend,
    }


def test_text_goes_to_standard_output_and_the_reading_to_standard_error(run):
    status, output, errors = run("solve costs.csv")
    assert status == 0
    assert output.splitlines()[:3] == ["row  col   cost", "Ann  wash     1", "Bob  dry      5"]
    assert "2 pairs, total 6, bottleneck 5" in output
    assert "Unmatched columns (1): iron" in output
    assert "2 × 3 matrix with row and column labels (CSV, ascii, commas)" in errors


@pytest.mark.parametrize(
    ("options", "size", "total"),
    [
        ("--objective bottleneck", 2, 8),
        *((f"--then {then}", 2, 8) for then in ("sum", "squares", "lexicographic", "None")),
        ("--objective greedy --backend scipy", 2, 6),
        ("--order rows --limit 4", 1, 1),
        ("--maximize", 2, 14),
        ("--maximize --limit 6", 1, 9),
        ("--limit 4.5", 2, 8),
        ("--limit 0", 0, 0),
        ("--unmatched-cost 3", 1, 1),
        ("--unmatched-cost 0,100", 1, 4),
        ("--col-capacity 2", 2, 5),
        ("--row-capacity 2,1", 3, 15),
        ("--col-minimum 0,0,1", 2, 13),
        ("--row-minimum 1 --unmatched-cost 0", 2, 6),
        ("--col-capacity 2 --balance cols --verify", 2, 6),
    ],
)
def test_objectives_and_constraints(solve, options, size, total):
    result = solve(options)
    assert (result["size"], result["total"]) == (size, total)


def test_numbers_by_label_come_from_a_file(solve, run, tmp_path):
    (tmp_path / "slots.csv").write_text("task;slots\niron;1\ndry;0\nwash;1\n")
    assert solve("--col-capacity slots.csv")["total"] == 13
    (tmp_path / "slots.csv").write_text("slots,task\n1,iron\n0,dry\n1,wash\n2,Total\n")
    assert solve("--col-capacity slots.csv")["total"] == 13
    assert "'iron' is not a label" in run("solve costs.csv --row-capacity slots.csv")[2]


def test_minimums_from_a_file_and_their_proof(solve, run, tmp_path):
    (tmp_path / "fewest.csv").write_text("iron,1\ndry,0\nwash,0\n")
    result = solve("--col-minimum fewest.csv --balance cols --verify")
    assert (result["total"], result["certificate"]["col_levels"]) == (13, [1, 1, 0])
    status, _, errors = run("solve costs.csv --col-minimum fewest.csv --limit 8")
    assert (status, "column 'iron' can get 0 of the 1" in errors) == (2, True)


@pytest.mark.parametrize(
    ("options", "totals"),
    [
        ("--k-best 3", [6, 8, 13]),
        ("--k-best 9 --maximize --limit 4", [14, 13, 8]),
        ("--tradeoff", [8, 6]),
    ],
)
def test_ranked_lists(solve, options, totals):
    result = solve(options)
    assert [matching["total"] for matching in result["matchings"]] == totals
    assert result["total"] == totals[0]


def test_payments_and_proofs(solve):
    assert solve("--payments")["payments"] == [["Ann", 1], ["Bob", 0]]
    assert solve("--verify --objective bottleneck --maximize")["certificate"]["optimal"]
    proof = solve("--verify", "1,2\n2,9\n")["certificate"]
    assert sum(proof["row_duals"]) + sum(proof["col_duals"]) == 4
    refuted = solve("--verify --objective greedy", "1,2\n2,9\n")["certificate"]
    assert not refuted["optimal"]
    assert refuted["better"]["total"] == 4


def test_a_total_beyond_floats_is_still_a_json_number(solve):
    assert solve("", "1e308,x\nx,1e308\n")["total"] == 2 * int(1e308)


def test_pairs_can_go_to_standard_output_as_csv(run):
    assert run("solve costs.csv --out -")[1] == "row,col,cost\nAnn,wash,1\nBob,dry,5\n"


def test_a_limit_beyond_floats_is_exact(solve):
    big = 2**60
    assert solve(f"--limit {big + 1}", f"{big + 1},x\nx,{big + 2}\n")["total"] == big + 1


@pytest.mark.parametrize(
    ("line", "costs", "message"),
    [
        ("solve costs.csv", "1,2\nNaN,4\n", "line 2, column 1: NaN"),
        ("solve costs.csv", "1,2,3\n4,5\n", "ragged"),
        ("solve nowhere.csv", "", "nowhere.csv"),
        ("solve costs.csv --backend lap", STAFF, "ortools"),
        ("solve costs.csv --objective fair", STAFF, "bottleneck"),
        ("solve costs.csv --format xml", STAFF, "edges"),
        ("solve costs.csv --limit nan", STAFF, "--limit"),
        ("solve costs.csv --limit 1 --require-full", STAFF, "Bob"),
        ("solve costs.csv --objective greedy --maximize", STAFF, "--maximize does not go with"),
        ("solve costs.csv --k-best 2 --tradeoff", STAFF, "--tradeoff does not go with"),
        ("solve costs.csv --row-capacity 1,2,3", STAFF, "one number or 2"),
        ("solve costs.csv --out costs.csv", STAFF, "would be overwritten"),
        ("solve costs.csv --out missing/pairs.csv", STAFF, "pairs.csv"),
        ("solve costs.csv --plot picture.bmp", STAFF, ".svg"),
        ("solve costs.csv --jsn", STAFF, "--json"),
        ("compare --sizes many", "", "--sizes"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, line, costs, message):
    status, output, errors = run(line, costs)
    (error,) = [line for line in errors.splitlines() if not line.startswith(("Read ", "Compiling"))]
    assert (status, output) == (2, "")
    assert message in error


def test_a_failed_run_leaves_the_outputs_as_they_were(run, tmp_path, monkeypatch):
    def fail(*_):
        raise RuntimeError("no ink")

    monkeypatch.setattr("matchkit.cli.plotting.draw", fail)
    (tmp_path / "pairs.csv").write_text("old")
    status, _, errors = run("solve costs.csv --out pairs.csv --plot new.png")
    assert status == 1
    assert "no ink" in errors
    assert "Traceback" not in errors
    assert sorted(path.name for path in tmp_path.iterdir()) == ["costs.csv", "pairs.csv"]
    assert (tmp_path / "pairs.csv").read_text() == "old"


def test_labels_stay_text_in_a_terminal_and_a_spreadsheet(run, tmp_path):
    _, output, _ = run("solve costs.csv --out pairs.csv", ODD_LABELS)
    assert "<b>&[/x]" in output
    assert "\x1b" not in output
    rows = list(csv.reader(io.StringIO((tmp_path / "pairs.csv").read_text())))
    assert rows[:2] == [["row", "col", "cost"], ["'=1+1", "$a^{2$", "1"]]
    run("solve costs.csv --out pairs.xlsx", ODD_LABELS)
    sheet = openpyxl.load_workbook(tmp_path / "pairs.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["C2"].value) == ("=1+1", "s", 1)


@pytest.mark.parametrize(
    ("costs", "options", "texts"),
    [
        (ODD_LABELS, "", {"$a^{2$", "<b>&[/x]", "=1+1"}),
        ("row,col,cost\n$a$,<b>,1\n$a$,c,2\n", "", {"$a$", "<b>", "c"}),
        ("row,col,cost\n" + "".join(f"${n}$,c{n},1\n" for n in range(50)), "", {"$0$", "c0"}),
        ("x,x\nx,x\n", "", {"0 pairs, total 0"}),
        (STAFF, "--tradeoff", {"largest cost"}),
    ],
    ids=["matrix", "graph", "large graph", "nothing allowed", "curve"],
)
def test_plots_draw_labels_as_typed(solve, tmp_path, costs, options, texts):
    solve(f"--plot plot.svg {options}", costs)
    assert texts <= set(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())


def test_a_ladder_graph_is_solved(solve, backend):
    # The last row's one augmenting path lies beyond 2^40 paths that lead nowhere.
    rungs = 40
    edges = [(row, row) for row in range(2 * rungs)]
    edges += [(row, row // 2 * 2 + step) for row in range(2 * rungs - 2) for step in (2, 3)]
    edges += [(row, col) for row in range(80, 121) for col in (row, row + 1)]
    edges += [(121, 0), (121, 1), (121, 80)]
    costs = "row,col,cost\n" + "".join(f"{row},{col},1\n" for row, col in edges)
    for objective in ("min-cost", "bottleneck"):
        assert solve(f"--backend {backend} --objective {objective}", costs)["total"] == 122


@pytest.mark.parametrize(
    ("name", "least_total", "bottleneck", "total_there"),
    [
        ("assign100.txt", 305, 5, 307),
        ("assign300.txt", 626, 4, 626),
        ("assign500.txt", 991, 3, 991),
        ("assignp800.txt", 2239, 11, 2240),
        ("assignp3000.txt", 18696, 28, 18701),
        ("ladder.csv", 122, 1, 122),
    ],
)
def test_or_library_values(run, public_data, name, least_total, bottleneck, total_there):
    line = ["solve", str(public_data / "assignment" / name), "--json"]
    assert json.loads(run(line)[1])["total"] == least_total
    fair = json.loads(run([*line, "--objective", "bottleneck"])[1])
    assert (fair["bottleneck"], fair["total"]) == (bottleneck, total_there)


def test_standard_input_is_solved_without_loading_other_solvers():
    command = [sys.executable, "-X", "importtime", "-m", "matchkit", "solve", "--json"]
    done = subprocess.run(command, input=STAFF.encode("utf-16"), capture_output=True, check=True)
    assert json.loads(done.stdout)["total"] == 6
    assert b"llvmlite" not in done.stderr and b"ortools.graph" not in done.stderr


def test_backends_version_and_help(run):
    names = [line.split()[0] for line in run("backends")[1].splitlines()]
    assert names[:4] == ["native", "scipy", "ortools", "networkx"]
    assert run("--version")[1].startswith("matchkit 0.")
    assert "completion" in run("")[1]


def test_compare_times_a_file(run, tmp_path):
    status, output, _ = run("compare costs.csv --solvers scipy --objectives min-cost --out timed")
    assert status == 0
    assert "scipy" in output
    assert (tmp_path / "timed" / "comparison.csv").exists()


FORM = "Student,First choice,Second choice\nUma,12,11\nVic,12,13\nWen,11,12\n"


def test_a_form_is_answered_with_how_many_got_each_choice(solve, run):
    assert solve("", FORM)["choices"] == [[1, 2], [2, 1]]
    assert solve("--col-capacity 2", FORM)["choices"] == [[1, 3]]
    assert "1st choice: 2, 2nd choice: 1, none: 0" in run("solve costs.csv", FORM)[1]


def test_capacities_may_list_a_project_that_no_one_chose(solve, tmp_path):
    (tmp_path / "places.csv").write_text("Project,Places\n14,5\n13,1\n12,2\n11,1\n")
    result = solve("--col-capacity places.csv", FORM)
    assert (result["total"], result["unmatched_cols"]) == (3, ["13", "14"])


@pytest.mark.parametrize("label", ["a\uffffb", "a\x1bb", "_x0041_", "_x0041\x1b"])
def test_any_label_survives_a_workbook(run, label):
    run("solve costs.csv --out pairs.xlsx", f",wash\n{label},1\n")
    assert json.loads(run("solve pairs.xlsx --json")[1])["pairs"] == [[label, "wash", 1]]


def test_a_file_cut_short_is_not_taken_for_ctrl_c(run, monkeypatch):
    def fail(*_, **__):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("matchkit.min_cost", fail)
    status, _, errors = run("solve costs.csv")
    assert status == 1
    assert "EOFError: Ran out of input" in errors


def test_greedy_says_that_it_uses_no_backend(run):
    status, _, errors = run("solve costs.csv --objective greedy --backend scipy")
    assert status == 0 and "--backend is not used" in errors
