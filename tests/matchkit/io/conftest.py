import io

import pytest

from matchkit.io import read_costs


@pytest.fixture
def read():
    """Read text or bytes; give the cost of each allowed pair by its labels, and the description."""

    def read(data, **options):
        found = read_costs(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)
        rows = found.costs.row_labels or range(found.costs.shape[0])
        cols = found.costs.col_labels or range(found.costs.shape[1])
        edges = zip(*(part.tolist() for part in found.costs.edges()), strict=True)
        return {(rows[row], cols[col]): cost for row, col, cost in edges}, found.description

    return read
