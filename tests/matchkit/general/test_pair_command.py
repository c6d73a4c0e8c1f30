import gzip
import json
import math

import pytest

from matchkit.cli import main

TABLE = ",Ann,Bob,Cy\nAnn,,4,2\nBob,4,,3\nCy,2,3,\n"
TSPLIB = "NAME: t\nTYPE : TSP\nDIMENSION:4\nEDGE_WEIGHT_TYPE : {}\n{}\nEOF\n"
NODES = "NODE_COORD_SECTION\n1 0 0\n3 1.0e1 1\n2 50 50\n4 52 53"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, options=""):
        (tmp_path / "group").write_bytes(content.encode() if isinstance(content, str) else content)
        with pytest.raises(SystemExit) as stop:
            main(["pair", "group", *options.split()])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def pair(run):
    def pair(content, options=""):
        status, output, errors = run(content, f"--json --verify {options}")
        assert status == 0, errors
        return json.loads(output)

    return pair


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (TABLE, ""),
        (",Cy,Ann,Bob\nAnn,2,0,4\nBob,3,4,0\nCy,0,2,3\n", ""),
        (",Ann,Bob,Cy\nAnn,0,4,2\nBob,,0,3\nCy,,,0\n", ""),
        ("player 1,player 2,cost\nAnn,Bob,4\nCy,Ann,2\nBob,Cy,3\nBob,Ann,4\n", ""),
        ("name;y;x;age\nAnn;0;0;61\nBob;7,5;0;60\nCy;2;0;9\n", ""),
        ("subject,age,dose\nAnn,40,1\nBob,47,1\nCy,41,2\n", "--metric manhattan"),
        ("subject,age,dose\nAnn,40,1\nBob,47,1\nCy,42,90\n", "--format points --columns age"),
        (gzip.compress(TABLE.encode()), ""),
    ],
)
def test_tables_of_each_kind(pair, content, options):
    result = pair(content, options)
    assert (result["pairs"], result["unmatched"]) == ([["Ann", "Cy", 2]], ["Bob"])
    assert result["certificate"]["optimal"]


def test_a_matrix_of_members_called_x_and_y_is_no_table_of_points(pair):
    assert pair(",x,y\nx,0,4\ny,4,0\n")["pairs"] == [["x", "y", 4]]


def test_degrees_give_kilometres(pair):
    total = pair("lon,id,lat\n10,7,0\n11,8,0\n")["total"]
    assert total == pytest.approx(6371.0088 * math.pi / 180)


def test_the_text_says_what_was_read_and_who_is_alone(run):
    status, output, errors = run("name,x,y,age\nAnn,0,0,5\nBob,9,9,6\nCy,3,4,7\n")
    assert status == 0
    assert "1 pair, total 5" in output
    assert "Unmatched members (1): Bob" in output
    assert "euclidean" in errors
    assert "without column 'age'" in errors


def test_one_name_typed_in_two_ways_is_noted(run):
    assert "'Ann' and 'ANN' are kept apart" in run("from,to,cost\nAnn,Bob,4\nCy,ANN,2\n")[2]


def test_options_and_files(pair, tmp_path, backend):
    (tmp_path / "alone.csv").write_text("Cy,0\nBob,9\nAnn,9\n")
    result = pair(TABLE, f"--unmatched-cost alone.csv --out pairs.csv --backend {backend}")
    assert (result["unmatched"], result["backend"]) == (["Cy"], backend)
    assert (tmp_path / "pairs.csv").read_text() == "first,second,cost\nAnn,Bob,4\n"
    assert pair(TABLE, "--maximize --objective bottleneck")["bottleneck"] == 4
    assert pair(TABLE, "--limit 1")["size"] == 0


@pytest.mark.parametrize(
    ("kind", "costs"),
    [
        ("EUC_2D", [10, 4]),
        ("CEIL_2D", [11, 4]),
        ("MAN_2D", [11, 5]),
        ("MAX_2D", [10, 3]),
        ("ATT", [4, 2]),
    ],
)
def test_tsplib_distances(pair, kind, costs):
    assert pair(TSPLIB.format(kind, NODES))["pairs"] == [[1, 3, costs[0]], [2, 4, costs[1]]]


def test_tsplib_degrees_and_minutes(pair):
    nodes = "NODE_COORD_SECTION\n1 0.0 0.0\n2 0.0 1.30\n3 50.0 9.0\n4 51.0 9.0"
    # A degree is 111.3 km on TSPLIB's globe, and 1.30 is one and a half.
    assert pair(TSPLIB.format("GEO", nodes))["pairs"] == [[1, 2, 167], [3, 4, 112]]


@pytest.mark.parametrize(
    ("layout", "costs"),
    [
        ("FULL_MATRIX", "0 9 8 1 9 0 2 7\n8 2 0 6 1 7 6 0"),
        ("UPPER_ROW", "9 8 1\n2 7\n6"),
        ("LOWER_COL", "9 8 1 2 7 6"),
        ("LOWER_DIAG_ROW", "0 9 0 8 2 0 1 7 6 0"),
    ],
)
def test_tsplib_matrices(pair, layout, costs):
    body = (
        f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{costs}\nDISPLAY_DATA_SECTION\n1 0 0"
    )
    assert pair(TSPLIB.format("EXPLICIT", body))["pairs"] == [[1, 4, 1], [2, 3, 2]]


def test_dimacs_and_matrix_market(pair):
    dimacs = "c a path\np edge 4 2\ne 1 2 5\ne 3 2 4\n"
    market = "%%MatrixMarket matrix coordinate integer symmetric\n4 4 2\n2 1 5\n3 2 4\n"
    for content in dimacs, market:
        result = pair(content)
        assert (result["pairs"], result["unmatched"]) == ([[2, 3, 4]], [1, 4])


def test_a_published_total_over_all_pairs(pair, public_data):
    assert (
        pair((public_data / "graphs" / "pr1002.tsp").read_bytes(), "--backend native")["total"]
        == 112_630
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE.replace("Bob,4", "Bob,5"), "", "'Bob' is 4, but row 'Bob', column 'Ann' is 5"),
        (TABLE, "--require-full", "leaves out 'Bob'"),
        (TABLE, "--out group", "would be overwritten"),
        (TABLE, "--format tsp", "unknown format 'tsp'"),
        ("age,dose\n40,1\n47,1\n41,2\n", "", "give --format points"),
        ("name,x,y\nAnn,0,0\nBob,,1\n", "", "line 3, column 2: the coordinate is missing"),
        ("name,x,y\nAnn,0,0\nBob,NaN,1\n", "", "'NaN' is not a coordinate"),
        ("x,y,weight\n1,2,5\n2,3,4\n", "", "--format points or --format edges"),
        ("name,x,y\nAnn,0,1\nBob,2,1\nTotal,2,2\n", "", "line 4: 'Total' is no member"),
        ("name,lat,lon\nAnn,0,0\nBob,91,1\n", "", "beyond ±90"),
        (TSPLIB.format("EUC_2D", NODES.replace("\n4 ", "\n2 ")), "", "node 2 is listed twice"),
        (TSPLIB.format("EUC_2D", NODES[:-8]), "", "declares 4 nodes but has 3"),
        (TSPLIB.format("EUC_2D", NODES.replace("53", "inf")), "", "line 9: a coordinate"),
        (TSPLIB.format("XRAY1", NODES), "", "EDGE_WEIGHT_TYPE 'XRAY1'"),
        (TSPLIB.format("EUC_2D", NODES).replace(":4", ":" + "9" * 20), "", "too large"),
        ("p asn 2 1\nn 1\na 1 2 3\n", "", "expected a graph, 'p edge"),
    ],
)
def test_bad_input_gets_one_clear_line(run, content, options, message):
    status, output, errors = run(content, options)
    assert (status, output) == (2, "")
    assert message in errors.splitlines()[-1]
