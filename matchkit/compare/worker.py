"""The process in which one solver runs. It obeys pickled commands on standard input."""

import ctypes
import math
import os
import pickle
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import matchkit as mk
from matchkit.backends import choose_backend
from matchkit.compare.families import Case
from matchkit.compare.forms import UnsupportedError, is_stack, matrix_of_points, problems_in
from matchkit.compare.scores import InvalidAnswerError, Score, certify, check_mutual, score
from matchkit.compare.solvers import CAPACITIES, DROP_INS, PEERS, Peer, backend_call
from matchkit.compiled import on_compile

# A quick call is repeated for this long, to get past the clock's grain.
_ROUND_SECONDS = 0.01
_PROVED = 20


class Trial:
    """One solver on one problem at a time. Its public methods are the commands."""

    def __init__(self, solver: str) -> None:
        self._solver = solver

    def start(self, cpu_time: bool) -> float:
        """Import the solver's library. Returns the seconds that took."""
        started = _clock(cpu_time)
        if peer := PEERS.get(self._solver):
            peer.load()
        else:
            choose_backend(self._solver, (0, 0))
        return _clock(cpu_time) - started

    def load(self, case: Case, objective: str) -> int:
        """Make the problems and the call. Returns their pairs, times the largest capacity."""
        self._answer: Any = None
        self._objective = objective
        costs, function = case.costs(), case.usage.function
        self._problems = problems_in(costs)
        self._options = case.options(self._problems[0].shape)
        self._calls = 1 if function == "min_cost_batch" else len(self._problems)
        self._peer = PEERS.get(self._solver)
        if self._peer is None and function in DROP_INS:
            if self._solver not in ("native", "auto"):
                raise UnsupportedError("is not what the drop-ins call")
            self._peer = replace(PEERS[DROP_INS[function]], module="matchkit")
        if self._peer:
            self._call = _peer_call(self._peer, costs, self._options)
        else:
            solve = backend_call(self._solver, objective, function, self._options)
            self._call = partial(solve, costs if is_stack(costs) else self._problems)
        pairs = sum(getattr(each, "nnz", math.prod(each.shape)) for each in self._problems)
        return int(pairs * max(np.max(self._options.get(name, 1)) for name in CAPACITIES))

    def release_memory(self) -> None:
        """Hand freed memory back, where the C library can, so that reusing it shows as growth."""
        self._answer = None
        with suppress(OSError, AttributeError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)

    def run_once(self, cpu_time: bool) -> float:
        """The seconds to solve each problem once."""
        start = _clock(cpu_time)
        self._answer = self._call()
        return _clock(cpu_time) - start

    def run(self, cpu_time: bool) -> float:
        """Seconds a call."""
        calls, elapsed, start = 0, 0.0, _clock(cpu_time)
        while elapsed < _ROUND_SECONDS:
            batch = calls or 1
            for _ in range(batch):
                self._answer = self._call()
            calls, elapsed = calls + batch, _clock(cpu_time) - start
        return elapsed / calls / self._calls

    def scores(self) -> list[Score]:
        """The score of the last answer to each problem."""
        answers = self._answers()
        if self._objective == "pair-up":
            check_mutual(*answers[0][1:])
        return [score(*answer, self._options) for answer in answers]

    def prove(self) -> bool:
        """Whether the last answer is proved optimal; of several, the first few."""
        answers = self._answers()[:_PROVED]
        return all(certify(*answer, self._objective, self._options) for answer in answers)

    def _answers(self) -> list[tuple[Any, Any, Any]]:
        if self._peer is None:
            pairs = self._answer
        elif self._peer.batched:
            pairs = zip(*self._peer.pairs(self._answer), strict=True)
        else:
            pairs = map(self._peer.pairs, self._answer)
        return [(costs, *pair) for costs, pair in zip(self._problems, pairs, strict=True)]


def _clock(cpu_time: bool) -> float:
    return time.process_time() if cpu_time else time.perf_counter()


def _peer_call(peer: Peer, costs: Any, options: dict[str, Any]) -> Callable[[], Any]:
    """What is timed. Building the matrix of `Points` is; any other conversion is not."""
    solve, convert = peer.load(), partial(peer.convert, **options)
    if unknown := sorted(options.keys() - peer.options):
        raise UnsupportedError(f"has no {unknown[0]}")
    if peer.batched:
        if not is_stack(costs):
            raise UnsupportedError("takes stacks of problems only")
        return lambda: solve(costs)
    if isinstance(costs, mk.Points) and not peer.takes_points:
        return lambda: [solve(convert(matrix_of_points(costs)))]
    if peer.takes_points and not isinstance(costs, mk.Points):
        raise UnsupportedError("takes points only")
    problems = list(map(convert, problems_in(costs)))
    return lambda: list(map(solve, problems))


def _serve(solver: str) -> None:
    # What a solver prints must not get among the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def reply(status: str, value: Any = None) -> None:
        pickle.dump((status, value), replies)
        replies.flush()

    trial = Trial(solver)
    while True:
        command, arguments = pickle.load(sys.stdin.buffer)
        try:
            with on_compile(lambda: reply("compiling")):
                reply("ok", getattr(trial, command)(*arguments))
        except UnsupportedError as error:
            reply("unsupported", str(error))
        except InvalidAnswerError as error:
            reply("wrong", f"the answer {error}")
        except Exception as error:
            reply("error", f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    with suppress(EOFError, KeyboardInterrupt):
        _serve(sys.argv[1])
