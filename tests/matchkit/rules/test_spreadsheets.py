"""Rules from the command line, and the tables that they come in."""

import csv
import json
import subprocess
import sys
from collections import Counter

import pytest

from matchkit.cli import main

FILES = {
    "wishes.csv": "name,rank,0,1\nAnn,2,Art,Law\nBo,1,Art,Zoo\n=Cy,3,Law,Zoo\n",
    "projects.csv": "project,capacity,supervisor,load\nArt,2,A,1\nLaw,1,a,1\nZoo,2,B,2\nSea,1,,\n",
    "places.csv": "project,capacity,supervisor\nArt,2,A\nLaw,1,A\nZoo,2,B\n",
    "years.csv": "id,year,Name\n1,7,Ann\n2,7,Bo\n3,8,=Cy\n",
    "loads.csv": "A,1\nB,2\n",
    "keep.csv": "student,project\nAnn,Law\n",
}
FIRSTS = {"Ann": "Art", "Bo": "Art", "=Cy": "Law"}
SPREAD = {"Ann": "Art", "Bo": "Zoo", "=Cy": "Zoo"}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    def run(options, file="wishes.csv"):
        with pytest.raises(SystemExit) as stop:
            main(["solve", str(file), *options.split()])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def solve(run):
    def solve(options, file="wishes.csv"):
        status, output, errors = run(f"--json {options}", file)
        assert status == 0, errors
        return json.loads(output)

    return solve


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--col-capacity places.csv", FIRSTS),
        ("--cols projects.csv", FIRSTS),
        ("--col-capacity places.csv --quota cols=supervisor,at-most=A:1", SPREAD),
        ("--cols projects.csv --quota cols=Supervisor,at_most=load", SPREAD),
        ("--cols projects.csv --quota cols=supervisor,at-most=loads.csv", SPREAD),
        ("--cols projects.csv --quota cols=supervisor,at-least=A:1,B:2 --then sum", SPREAD),
        ("--col-capacity 2 --fixed keep.csv", {**FIRSTS, "Ann": "Law"}),
        ("--col-capacity 2 --fixed Ann,Law --fixed Bo,Zoo", {**FIRSTS, "Ann": "Law", "Bo": "Zoo"}),
        (
            "--cols projects.csv --rows years.csv --quota rows=year,cols=each,at-most=1",
            {**FIRSTS, "Bo": "Zoo"},
        ),
        ("--col-capacity 3 --col-minimum 2 --may-close", {"Ann": "Art", "Bo": "Art"}),
    ],
)
def test_rules_from_tables(solve, options, expected):
    assert {row: col for row, col, _ in solve(options)["pairs"]} == expected


@pytest.mark.parametrize("name", ["old.csv", "old.xlsx", "old.json"])
def test_an_earlier_answer_is_kept_unless_changing_pays(solve, name):
    earlier = solve(f"--cols projects.csv --quota cols=supervisor,at-most=load --out {name}")
    kept = solve(f"--cols projects.csv --previous {name}")
    assert kept["pairs"] == earlier["pairs"] and kept["dropped"] == []
    changed = solve(f"--cols projects.csv --previous {name} --change-cost 0.5")
    assert changed["total"] == 3 and changed["dropped"] == [["Bo", "Zoo"], ["=Cy", "Zoo"]]


def test_why_not_in_words_and_in_json(run, solve):
    _, output, _ = run("--cols projects.csv --why-not Ann,Law --verify")
    assert "total worse by 2" in output and "'=Cy' would get 'Zoo' in place of 'Law'" in output
    assert "Verified" in output
    (barred,) = solve("--why-not Ann,Zoo")["why_not"]
    assert barred["extra_cost"] is None and "forbidden" in barred["reason"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--quota cols=supervisor,at-most=1", "no attribute 'supervisor'"),
        ("--quota supervisor", "--quota takes rows="),
        ("--quota rows=each", "--quota takes rows="),
        ("--quota rows=each,at-most=1.5", "whole number"),
        ("--quota rows=each,at-most=1..", "not a number"),
        ("--cols places.csv --quota cols=supervisor,at-most=C:1", "'C', which is not among"),
        ("--cols places.csv --quota cols=supervisor,at-most=capacity", "differs within the group"),
        ("--cols places.csv --quota cols=supervisor,at-least=B:3", "the 1 column of 'B'"),
        ("--fixed Ann,Sky", "'Sky' is not a column"),
        ("--fixed Ann,Zoo", "is forbidden"),
        ("--previous loads.csv --out loads.csv", "named twice"),
        ("--previous places.csv", "line 2: 'Art' is not a row"),
        ("--change-cost 1", "needs --previous"),
        ("--may-close", "needs --col-minimum"),
        ("--col-minimum places.csv", "must be headed 'minimum'"),
        ("--k-best 2 --fixed keep.csv", "does not go with"),
        ("--why-not Ann", "takes ROW,COL"),
    ],
)
def test_mistakes_are_named(run, options, message):
    status, _, errors = run(options)
    assert status == 2 and message in errors


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("options", ["", "--cols projects.csv --quota cols=supervisor,at-most=2"])
def test_a_small_file_needs_no_compiler(options):
    command = [sys.executable, "-X", "importtime", "-m", "matchkit", "solve", "wishes.csv"]
    done = subprocess.run([*command, "--verify", *options.split()], capture_output=True, text=True)
    assert "Verified" in done.stdout and "llvmlite" not in done.stderr


def test_real_choices_with_a_limit_for_each_supervisor(solve, public_data):
    students, projects = (
        public_data / "choices" / name for name in ("students.csv", "projects.csv")
    )
    result = solve(f"--cols {projects} --quota cols=supervisor,at-most=4 --verify", students)
    rows = {row["code"]: row for row in csv.DictReader(projects.read_text().splitlines())}
    loads = Counter(col for _, col, _ in result["pairs"])
    assert all(load <= int(rows[code]["capacity"]) for code, load in loads.items())
    assert max(Counter(rows[code]["supervisor"] for code in loads.elements()).values()) == 4
    assert result["size"] > 90 and result["certificate"]["optimal"]
