"""`pair_up` against LEMON and rustworkx, and on points against their neighbour graphs.

    python benchmarks/pairing.py [--sizes N ...] [--tsplib FILE ...] [--points N]

The targets, from 2,000 vertices on: at most 1.5 times LEMON's time, at most a tenth of rustworkx's,
and as `Points` at most 4 times that of the graph of 20 neighbours. 200,000 points must fit 1 GiB.

Times are processor time, warm, the best of three or of as many as fit a second. Ours is the whole
call on a SciPy array. The peers' leave out building their graphs. LEMON needs a C++ compiler and
its headers (Debian's liblemon-dev), and a peer that is missing is left out.
"""

import argparse
import ctypes
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.io.members import read_member_file

NEIGHBOURS = 20
SIDE = 1e6
RUSTWORKX_VERTICES = 5000  # Its time grows faster than the square of the vertices.


def random_points(rng, count):
    return rng.random((count, 2)) * SIDE


def clustered(rng, count, cluster_count, spread):
    centres = random_points(rng, cluster_count)[rng.integers(cluster_count, size=count)]
    return centres + rng.normal(size=(count, 2)) * spread


def lattice(rng, count, filled):
    side = int(np.ceil((count / filled) ** 0.5))
    return rng.permutation(np.indices((side, side)).reshape(2, -1).T * 1000.0)[:count]


FAMILIES = {
    "random": random_points,
    "clusters of 100": lambda rng, count: clustered(rng, count, count // 100, SIDE / count**0.5),
    "ten clusters": lambda rng, count: clustered(rng, count, 10, SIDE / 100),
    "lattice": partial(lattice, filled=1),
    "lattice with holes": partial(lattice, filled=2 / 3),
}


def neighbour_graph(points):
    """Each point's nearest neighbours, at distances rounded to whole numbers."""
    distances, neighbours = KDTree(points).query(points, range(2, NEIGHBOURS + 2))
    cells = np.arange(len(points)).repeat(NEIGHBOURS), neighbours.ravel()
    costs = np.floor(distances.ravel() + 0.5).astype(np.int64)
    return sparse.csr_array((costs, cells), (len(points), len(points)))


def best_of(call):
    """The least of the seconds that `call` returns with its result, and that result."""
    runs = [call()]
    while len(runs) < 3 and runs[0][0] < 1:
        runs.append(call())
    return min(seconds for seconds, _ in runs), runs[0][1]


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def edges_of(costs):
    """Each edge once, as three columns."""
    if not sparse.issparse(costs):
        tails, heads = np.triu_indices(len(costs), 1)
        return tails, heads, costs[tails, heads]
    entries = costs.tocoo()
    tails, heads = np.sort(np.array(entries.coords, np.int64), axis=0)
    firsts = np.unique(tails * costs.shape[0] + heads, return_index=True)[1]
    return tails[firsts], heads[firsts], entries.data[firsts]


def build_lemon(folder):
    library, source = Path(folder) / "lemon.so", Path(__file__).with_name("lemon_matching.cpp")
    flags = ["-O3", "-march=native", "-DNDEBUG", "-shared", "-fPIC", "-llemon"]
    try:
        subprocess.run(["c++", source, "-o", library, *flags], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    solver = ctypes.CDLL(str(library)).heaviest_matching
    number, array = ctypes.c_longlong, np.ctypeslib.ndpointer(np.int64, flags="C")
    solver.argtypes = [number, number, array, array, array, number, array]
    solver.restype = ctypes.c_double
    return solver


def by_lemon(solver, count, edges, is_perfect):
    """LEMON gets its solver of perfect matchings wherever there is one."""
    tails, heads, costs = edges
    gains = -costs if is_perfect else count * costs.max() - costs
    mates = np.empty(count, np.int64)
    seconds = solver(count, len(costs), tails, heads, gains, is_perfect, mates)
    return seconds, costs[mates[tails] == heads].sum()


def by_rustworkx(count, edges):
    import rustworkx

    tails, heads, costs = edges
    graph, top = rustworkx.PyGraph(), int(costs.max()) + 1
    graph.add_nodes_from(range(count))
    graph.add_edges_from(
        list(zip(tails.tolist(), heads.tolist(), (top - costs).tolist(), strict=True))
    )
    seconds, pairs = timed(
        rustworkx.max_weight_matching, graph, max_cardinality=True, weight_fn=int
    )
    return seconds, sum(top - graph.get_edge_data(*pair) for pair in pairs)


def compare(name, costs, lemon, points=None):
    """Print one line, and return whether it meets the targets."""
    count, edges = costs.shape[0], edges_of(costs)
    ours, pairing = best_of(partial(timed, mk.pair_up, costs))
    peers = {}
    if lemon:
        peers["LEMON"] = partial(by_lemon, lemon, count, edges, not pairing.unmatched)
    if find_spec("rustworkx") and count <= RUSTWORKX_VERTICES:
        peers["rustworkx"] = partial(by_rustworkx, count, edges)
    ratios = {}
    for peer, call in peers.items():
        seconds, total = best_of(call)
        assert total == pairing.total, f"{name}: {peer} has {total}, and we have {pairing.total}"
        ratios[peer] = seconds / ours
    if points is not None:
        ratios["Points"] = best_of(partial(timed, mk.pair_up, mk.Points(points)))[0] / ours
    is_met = (
        ratios.get("LEMON", 1) >= 1 / 1.5
        and ratios.get("rustworkx", 10) >= 10
        and ratios.get("Points", 1) <= 4
    )
    cells = (
        f"{ratios[key]:.1f}" if key in ratios else "-" for key in ("LEMON", "rustworkx", "Points")
    )
    verdict = "" if is_met or 1000 < count < 2000 else "MISSED"
    print(f"{name:20} {count:8,} {1000 * ours:8.1f}", *(f"{cell:>10}" for cell in cells), verdict)
    return not verdict


def many_points(count):
    """This comes first, so that the peak of the process is its own."""
    mk.pair_up(mk.Points(random_points(np.random.default_rng(0), 500)))
    seconds, _ = timed(mk.pair_up, mk.Points(random_points(np.random.default_rng(0), count)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    mebibytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{count:,} random points: {seconds:.1f} s, at a peak of {mebibytes:.0f} MiB")
    return mebibytes < 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sizes", type=int, nargs="*", default=[2000, 20_000])
    parser.add_argument("--tsplib", nargs="*", default=[], help="files of EUC_2D points")
    parser.add_argument("--points", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    sets = [(name, make(rng, size)) for size in options.sizes for name, make in FAMILIES.items()]
    sets += [(Path(file).stem, read_member_file(file).costs.row_points) for file in options.tsplib]
    mk.pair_up(cdist(*[clustered(rng, 200, 10, 1)] * 2))
    results = [many_points(options.points)]
    print("The last three columns are multiples of our time on the graph.")
    print(f"{'':20} {'vertices':>8} {'ms':>8} {'LEMON':>10} {'rustworkx':>10} {'Points':>10}")
    with tempfile.TemporaryDirectory() as folder:
        lemon = build_lemon(folder)
        results += [compare(name, neighbour_graph(points), lemon, points) for name, points in sets]
        upper, points = np.triu(rng.integers(1, SIDE, (1000, 1000)), 1), random_points(rng, 1000)
        results.append(compare("dense, random", upper + upper.T, lemon))
        distances = np.rint(cdist(points, points)).astype(np.int64)
        results.append(compare("dense, distances", distances, lemon, points))
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
