"""Small files that unpack past a limit. benchmarks/oversized_files.py times their refusal."""

import pytest

from benchmarks.oversized_files import CASES
from carsim import InputError, load_network

REFUSALS = {
    "OSM, one long way": "200,000 elements for one record",
    "GraphML, unknown elements": "200,000 elements for one record",
    "GraphML, nested elements": "32 elements within one another",
    "GraphML, nested graphs": "32 elements within one another",
    "GraphML, long value": "65,536 characters in one value",
    "MATSim, long projection": "65,536 characters in one value",
    "GeoJSON, nested": "not valid JSON",
    "CSV, rows": "2,010,000 lines",
    "PBF, long ways": "unpacks to more than 50 times its size",
}


@pytest.mark.parametrize(
    "case",
    [case if case in REFUSALS else pytest.param(case, marks=pytest.mark.slow) for case in CASES],
)
def test_an_oversized_file_is_refused(tmp_path, case):
    with pytest.raises(InputError, match=REFUSALS.get(case, "limit")):
        load_network(CASES[case](tmp_path))
