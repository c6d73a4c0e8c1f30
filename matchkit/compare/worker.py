"""The process in which one solver runs. It obeys pickled commands on standard input."""

import ctypes
import os
import pickle
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import matchkit as mk
from matchkit.compare.families import Case
from matchkit.compare.forms import UnsupportedError, is_stack, matrix_of_points
from matchkit.compare.scores import InvalidAnswerError, Score, certify, score
from matchkit.compare.solvers import PEERS, Peer, backend_call
from matchkit.compiled import on_compile

# A quick call is repeated for this long, to get past the clock's grain.
_ROUND_SECONDS = 0.01
_PROVED = 20


class Trial:
    """One solver on one problem at a time. Its public methods are the commands."""

    def __init__(self, solver: str) -> None:
        self._solver = solver
        self._peer = PEERS.get(solver)

    def load(self, case: Case, objective: str) -> None:
        self._answer: Any = None
        self._objective = objective
        self._costs = costs = case.costs()
        if self._peer:
            self._call = _peer_call(self._peer, costs)
        else:
            solve = backend_call(self._solver, objective, is_stack(costs))
            self._call = lambda: solve(costs)

    def release_memory(self) -> None:
        """Hand freed memory back, where the C library can, so that reusing it shows as growth."""
        self._answer = None
        with suppress(OSError, AttributeError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)

    def run(self, cpu_time: bool) -> float:
        """Seconds a call."""
        clock = time.process_time if cpu_time else time.perf_counter
        calls, elapsed, start = 0, 0.0, clock()
        while elapsed < _ROUND_SECONDS:
            batch = calls or 1
            for _ in range(batch):
                self._answer = self._call()
            calls, elapsed = calls + batch, clock() - start
        return elapsed / calls

    def scores(self) -> list[Score]:
        """The score of the last answer to each problem."""
        return [score(*answer) for answer in self._answers()]

    def prove(self) -> bool:
        """Whether the last answer is proved optimal; of a stack, the first few."""
        return all(certify(*answer, self._objective) for answer in self._answers()[:_PROVED])

    def _answers(self) -> list[tuple[Any, Any, Any]]:
        stacked = is_stack(self._costs)
        answers = self._answer if stacked else [self._answer]
        if self._peer is None:
            pairs = [(matching.rows, matching.cols) for matching in answers]
        elif self._peer.batched:
            pairs = list(zip(*self._peer.pairs(answers), strict=True))
        else:
            pairs = [self._peer.pairs(answer) for answer in answers]
        problems = self._costs if stacked else [self._costs]
        return [(costs, *pair) for costs, pair in zip(problems, pairs, strict=True)]


def _peer_call(peer: Peer, costs: Any) -> Callable[[], Any]:
    """What is timed. Building the matrix of `Points` is; any other conversion is not."""
    solve = peer.load()
    if peer.batched:
        if not is_stack(costs):
            raise UnsupportedError("takes stacks of problems only")
        return lambda: solve(costs)
    if is_stack(costs):
        problems = [peer.convert(problem) for problem in costs]
        return lambda: [solve(problem) for problem in problems]
    if isinstance(costs, mk.Points):
        return lambda: solve(peer.convert(matrix_of_points(costs)))
    converted = peer.convert(costs)
    return lambda: solve(converted)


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
