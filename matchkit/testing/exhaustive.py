"""Right answers for tiny problems, by trying every matching in exact arithmetic.

A matrix here is nested lists of Python numbers, with None for a forbidden pair.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import TypeAlias

Matrix: TypeAlias = Sequence[Sequence[float | None]]
Pairs: TypeAlias = tuple[tuple[int, int], ...]


def matchings(
    matrix: Matrix,
    row_capacity: Sequence[int] | None = None,
    col_capacity: Sequence[int] | None = None,
) -> list[Pairs]:
    """Every matching, the empty one included."""

    def from_row(row: int, spare: list[int]) -> Iterator[Pairs]:
        if row == len(matrix):
            yield ()
            return
        cols = [col for col, cost in enumerate(matrix[row]) if cost is not None and spare[col]]
        for count in range((1 if row_capacity is None else row_capacity[row]) + 1):
            for taken in combinations(cols, count):
                left = [slots - (col in taken) for col, slots in enumerate(spare)]
                for rest in from_row(row + 1, left):
                    yield (*((row, col) for col in taken), *rest)

    col_count = len(matrix[0]) if matrix else 0
    return list(from_row(0, [1] * col_count if col_capacity is None else list(col_capacity)))


def largest(candidates: list[Pairs]) -> list[Pairs]:
    size = max(map(len, candidates))
    return [pairs for pairs in candidates if len(pairs) == size]


def costs_of(matrix: Matrix, pairs: Pairs) -> list[Fraction]:
    """From the largest down."""
    return sorted((Fraction(matrix[row][col] or 0) for row, col in pairs), reverse=True)


def total(matrix: Matrix, pairs: Pairs) -> Fraction:
    return sum(costs_of(matrix, pairs), Fraction(0))


def slack(matrix: Matrix, pairs: Pairs, power: int = 1) -> Fraction:
    """How far the total of these pairs' costs, to this power, may be from the least."""
    if not any(isinstance(cost, float) for row in matrix for cost in row):
        return Fraction(0)
    return sum((abs(cost) ** power for cost in costs_of(matrix, pairs)), Fraction(0)) / 10**9


def pareto_front(matrix: Matrix) -> list[tuple[Fraction, Fraction]]:
    """Each best (largest cost, total) of a largest matching, by rising largest cost."""
    front: list[tuple[Fraction, Fraction]] = []
    points = [
        (costs_of(matrix, pairs), total(matrix, pairs)) for pairs in largest(matchings(matrix))
    ]
    for point in sorted((costs[0], paid) for costs, paid in points if costs):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def least_total(matrix: Matrix) -> Fraction:
    return min(total(matrix, pairs) for pairs in largest(matchings(matrix)))
