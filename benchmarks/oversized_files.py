"""Small files that unpack past a limit: each must be refused within 10 s and 2 GiB.

    python benchmarks/oversized_files.py [WORD...]

With words, only the cases whose names have one of them run. It needs Linux or macOS.
"""

import bz2
import gzip
import os
import subprocess
import sys
import tempfile
import time
import zipfile
import zlib
from pathlib import Path

MILLION = 1_000_000
NODES = b"id,lon,lat\n1,10,50\n2,10.001,50\n"
ROAD = b'<tag k="highway" v="residential"/>'
OSM_NODES = b'<osm version="0.6"><node id="1" lon="10" lat="50"/><node id="2" lon="10.1" lat="50"/>'
GRAPH = b'<graphml><key id="x" for="node" attr.name="x"/><graph edgedefault="directed">'
CRS = b'<network><attributes><attribute name="coordinateReferenceSystem">'
LINE = b'{"type":"Feature","geometry":{"type":"LineString","coordinates":['


def packed(name, start, piece, count, end=b"", compress=gzip.compress):
    """A file of `count` pieces. A run of them is compressed once, and the result is repeated."""

    def write(folder):
        run = max(1, min(count, 2**22 // len(piece)))
        middle = compress(piece * run) * (count // run)
        (folder / "nodes.csv").write_bytes(NODES)
        (folder / name).write_bytes(compress(start) + middle + compress(end))
        return folder / name

    return write


def zipped(start, piece, count):
    def write(folder):
        with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
            file.writestr("nodes.csv", NODES)
            with file.open("edges.csv", "w", force_zip64=True) as member:
                member.write(start)
                for _ in range(100):
                    member.write(piece * (count // 100))
        return folder / "a.zip"

    return write


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    """A field of Protocol Buffers: a whole number, or bytes."""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    return varint(number << 3 | 2) + varint(len(value)) + value


def pbf(nodes_a_way, ways_a_block, blocks):
    """Roads that run to and fro between two nodes."""

    def block(kind, content):
        blob = field(2, len(content)) + field(3, zlib.compress(content))
        header = field(1, kind) + field(3, len(blob))
        return len(header).to_bytes(4) + header + blob

    def write(folder):
        refs = field(8, b"\2" + b"\2\1" * (nodes_a_way // 2))
        ways = b"".join(
            field(3, field(1, way + 1) + field(2, b"\1") + field(3, b"\2") + refs)
            for way in range(ways_a_block)
        )
        words = field(1, b"".join(field(1, word) for word in (b"", b"highway", b"residential")))
        start = block(b"OSMHeader", field(4, b"OsmSchema-V0.6"))
        (folder / "a.pbf").write_bytes(start + block(b"OSMData", words + field(2, ways)) * blocks)
        return folder / "a.pbf"

    return write


SHORT_WAY = b'<way id="1"><nd ref="1"/><nd ref="2"/>' + ROAD + b"</way>"
CASES = {
    "OSM, one long way": packed(
        "a.gz", OSM_NODES + b'<way id="1">', b'<nd ref="1"/>', 30 * MILLION
    ),
    "OSM, many ways": packed("a.gz", OSM_NODES, SHORT_WAY, 1_100_000, b"</osm>"),
    "OSM, many nodes": packed("a.gz", OSM_NODES, b'<node id="1" lon="1" lat="1"/>', 60 * MILLION),
    "OSM, one long tag": packed("a.gz", OSM_NODES + b'<node id="', b"1", 2**30),
    "GraphML, edges": packed("a.gz", GRAPH, b'<edge\nsource="1" target="2"/>', 10 * MILLION),
    "GraphML, unknown elements": packed("a.gz", GRAPH, b"<a/>", 100 * MILLION),
    "GraphML, nested elements": packed("a.gz", GRAPH, b"<a>", 100 * MILLION),
    "GraphML, nested graphs": packed("a.gz", GRAPH, b'<node id="1"><graph>', 3000),
    "GraphML, long value": packed("a.gz", GRAPH + b'<node id="1"><data key="x">', b"1", 2**28),
    "GraphML, blanks, bzip2": packed("a.bz2", GRAPH, b" ", 2**32, compress=bz2.compress),
    "MATSim, long projection": packed("a.gz", CRS, b"a", 2**23, b"</attribute></attributes>"),
    "MATSim, links": packed(
        "a.gz", b"<network>", b'<link from="1" to="2" length="1" freespeed="1"/>', 9 * MILLION
    ),
    "GeoJSON, points": packed("a.gz", LINE, b"[1,1],", 40 * MILLION, b"[1,1]]}}"),
    "GeoJSON, fewer points": packed("a.gz", LINE, b"[1,1],", 4 * MILLION, b"[1,1]]}}"),
    "GeoJSON, nested": packed("a.gz", LINE, b"[", MILLION),
    "CSV, rows": packed("edges.csv.gz", b"from,to\n", b"1,2\n", 200 * MILLION),
    "CSV, spaced rows": packed("edges.csv.gz", b"from to\n", b"1 2\n", 3 * MILLION),
    "CSV, blank lines": packed("edges.csv.gz", b"from,to\n1,2\n", b"\n", 2**30),
    "CSV, empty cells": packed("edges.csv.gz", b"from,to\n1,2\n", b",\n", 2**29),
    "CSV, one long line": packed("edges.csv.gz", b"from,to\n1,", b"2", 2**32),
    "CSV, columns": packed("edges.csv.gz", b"from,to", b",a", 30 * MILLION, b"\n"),
    "CSV, wide rows": packed("edges.csv.gz", b"from,to\n", b"1,2" + b"," * 90_000 + b"\n", 30_000),
    "CSV, long cells": packed("edges.csv.gz", b"from,to\n", b"1," + b"2" * 10**5 + b"\n", 20_000),
    "zip, rows": zipped(b"from,to\n", b"1,2\n", 50 * MILLION),
    "zip, blank lines": zipped(b"from,to\n1,2\n", b"\n", 200 * MILLION),
    "PBF, one long way": pbf(30 * MILLION, 1, 1),
    "PBF, long ways": pbf(MILLION, 1, 300),
    "PBF, many ways": pbf(2, 8000, 1000),
}


def refusal(path):
    """The exit status, the seconds and the CPU seconds, the peak GiB and the message."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "carsim", "network", str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        message = " ".join(child.stderr.read().decode().replace(str(path.parent), "").split())
        _, status, usage = os.wait4(child.pid, 0)
    gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    cpu = usage.ru_utime + usage.ru_stime
    return os.waitstatus_to_exitcode(status), time.perf_counter() - began, cpu, gib, message


if __name__ == "__main__":
    print(f"{'':28} exit      s  CPU s    GiB")
    for case, write in CASES.items():
        if not sys.argv[1:] or any(word in case for word in sys.argv[1:]):
            with tempfile.TemporaryDirectory() as folder:
                status, seconds, cpu, gib, message = refusal(write(Path(folder)))
            verdict = "ok" if status == 2 and seconds <= 10 and gib <= 2 else "MISSED"
            figures = f"{status:4} {seconds:6.1f} {cpu:6.1f} {gib:6.2f}"
            print(f"{case:28} {figures} {verdict:6} {message[:110]}", flush=True)
