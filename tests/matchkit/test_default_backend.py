"""`MATCHKIT_BACKEND` says what "auto" stands for. It is read once, so each test is a process."""

import json
import os
import subprocess
import sys

import numpy as np

import matchkit as mk

COSTS = np.random.default_rng(0).integers(0, 9, (60, 50))
ORDERS = "cheapest", "rows", "random"
PROGRAM = f"""
import json, sys, numpy as np, matchkit as mk
costs = np.array({COSTS.tolist()})
found = [mk.min_cost(costs), mk.bottleneck(costs.tolist()), *mk.min_cost_batch([costs])]
mk.lapjv(costs, True, 3), mk.linear_sum_assignment(costs)
print(json.dumps({{
    "backends": [matching.backend for matching in found],
    "greedy": [mk.greedy(costs, order=order, limit=1, seed=1).pairs for order in {ORDERS}],
    "has_numba": "numba" in sys.modules,
}}))
"""


def run(name):
    environment = os.environ | {"MATCHKIT_BACKEND": name}
    command = [sys.executable, "-c", PROGRAM]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_scipy_never_loads_the_compiler():
    answer = json.loads(run("scipy").stdout)
    assert answer["backends"] == ["scipy"] * 3
    assert not answer["has_numba"]
    for order, pairs in zip(ORDERS, answer["greedy"], strict=True):
        assert list(map(tuple, pairs)) == mk.greedy(COSTS, order=order, limit=1, seed=1).pairs


def test_an_unknown_name_is_refused_with_the_variable_named():
    assert "MATCHKIT_BACKEND" in run("sciypy").stderr.splitlines()[-1]
