"""Time one solver on one case after another, and decide whose answers count."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from matchkit.compare.families import Case
from matchkit.compare.process import SolverError, SolverProcess
from matchkit.compare.scores import Score

_SETUP_SECONDS = 120
_LOADING_SECONDS = 3
# These take about half a second for so many pairs, and beyond them mostly run into the time limit.
# NetworkX is plain Python, and SciPy and OR-Tools pair up by integer programs.
_MOST_PAIRS = {"networkx": 15_000}
_MOST_PAIRS_OF_A_GRAPH = dict.fromkeys(["networkx", "scipy", "ortools"], 3000)
_MB = 1e6
_UNPROVED = "too large to prove optimal: a valid matching that no other solver here beats"


@dataclass(frozen=True)
class Measurement:
    """One solver on one problem.

    Attributes:
        status: "ok", "wrong", "timeout", "skipped" (too slow, judging by its size),
            "unsupported" or "error". Only "ok" has a time and memory.
        seconds: The best time of a call.
        peak_mb: The most that the process's resident memory grew during a call.
        process_mb: The most that the process held, with the interpreter and the input.
        note: Why the status is not "ok", or that the answer is not proved optimal.
        first_seconds: The time to import the solver and to solve this problem for the first time,
            which may load or compile kernels. For a stream of problems it covers them all.
        compiled: Whether that first call compiled.
    """

    objective: str
    family: str
    size: int
    solver: str
    status: str
    seconds: float | None = None
    peak_mb: float | None = None
    process_mb: float | None = None
    note: str = ""
    first_seconds: float | None = None
    compiled: bool = False

    @property
    def problem(self) -> tuple[str, str, int]:
        return self.objective, self.family, self.size


Attempt = tuple[Measurement, list[Score]]


@dataclass
class Timer:
    """Keeps one solver's process, and starts another after a timeout or a crash.

    `proved` is shared among the solvers: the problems whose optimum is known, so that `checked`
    can judge any further answer by its score. Unless the user asked for it `by_name`, a slow
    backend skips large problems.
    """

    solver: str
    time_limit: float
    repeats: int
    cpu_time: bool
    proved: set[tuple[str, str, int]]
    by_name: bool
    _process: SolverProcess | None = None
    _import_seconds: float = 0.0
    _last: dict[tuple[str, str], Measurement] = field(default_factory=dict)

    def measure(self, case: Case, objective: str) -> Attempt:
        blank = Measurement(objective, case.family, case.size, self.solver, "ok")
        try:
            self._skip_if_hopeless(case, objective)
            attempt = self._time(case, blank)
        except SolverError as error:
            attempt = replace(blank, status=error.status, note=str(error)), []
        self._last[objective, case.family] = attempt[0]
        return attempt

    def close(self) -> None:
        if self._process:
            self._process.close()

    def _skip_if_hopeless(self, case: Case, objective: str) -> None:
        last = self._last.get((objective, case.family))
        if last is None:
            return
        expected = (last.seconds or 0) * (case.size / last.size) ** case.usage.growth
        if last.status in ("timeout", "skipped") or expected > self.time_limit:
            raise SolverError("skipped", f"would pass the time limit, judging by size {last.size}")

    def _time(self, case: Case, blank: Measurement) -> Attempt:
        is_new = not self._last
        if self._process is None or not self._process.alive:
            self._process = SolverProcess(self.solver)
            started = self._process.call("start", self.cpu_time, seconds=_SETUP_SECONDS)
            self._import_seconds = started.value
        process = self._process
        pairs = process.call("load", case, blank.objective, seconds=_SETUP_SECONDS).value
        most_pairs = _MOST_PAIRS_OF_A_GRAPH if blank.objective == "pair-up" else _MOST_PAIRS
        if pairs > most_pairs.get(self.solver, pairs) and not self.by_name:
            raise SolverError("skipped", "too slow for so many pairs; name it to run it anyway")
        # The first call may load kernels, or import more in a new process.
        grace = _LOADING_SECONDS if is_new or self.solver in ("native", "auto") else 0
        first = process.call("run_once", self.cpu_time, seconds=self.time_limit + grace)
        process.call("release_memory", seconds=_SETUP_SECONDS)
        second = process.call("run", self.cpu_time, seconds=2 * self.time_limit)
        times = [second.value]
        while len(times) < self.repeats and (len(times) + 1) * min(times) < self.time_limit / 4:
            times.append(process.call("run", self.cpu_time, seconds=2 * self.time_limit).value)
        measured = replace(
            blank,
            seconds=min(times),
            peak_mb=(second.bytes_peak - second.bytes_before) / _MB,
            process_mb=second.bytes_peak / _MB,
            first_seconds=self._import_seconds + first.value,
            compiled=first.compiled,
        )
        scores = process.call("scores", seconds=_SETUP_SECONDS).value
        if blank.problem not in self.proved:
            if not process.call("prove", seconds=_SETUP_SECONDS).value:
                return replace(measured, note=_UNPROVED), scores
            self.proved.add(blank.problem)
        return measured, scores


def checked(attempts: list[Attempt]) -> list[Measurement]:
    """The measurements, with "wrong" for each answer that another solver's answer beats."""
    answers = defaultdict(list)
    for measurement, scores in attempts:
        if scores:
            answers[measurement.problem].append((measurement.solver, scores))
    return [_judged(*attempt, answers[attempt[0].problem]) for attempt in attempts]


def _judged(
    measurement: Measurement, scores: list[Score], rivals: list[tuple[str, list[Score]]]
) -> Measurement:
    for rival, rival_scores in rivals:
        for own, other in zip(scores, rival_scores, strict=False):
            if own.is_beaten_by(other, measurement.objective):
                note = f"{rival} found a better matching"
                return Measurement(*measurement.problem, measurement.solver, "wrong", note=note)
    return measurement
