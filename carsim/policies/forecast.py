"""A forecast of where requests will come from."""

from collections import deque

import numpy as np

from carsim.city import Cells


class Forecast:
    """Expects the next requests where those of the last `memory_steps` steps were made."""

    def __init__(self, memory_steps: int) -> None:
        self._memory_steps = memory_steps
        self._seen: deque[tuple[int, Cells]] = deque()

    def observe(self, step: int, origins: Cells) -> None:
        """Learn from the requests made in this step."""
        self._seen.append((step, origins))

    def knows(self, step: int) -> bool:
        """Whether any request is recent enough to forecast from at this step."""
        return bool(self._seen) and step - self._seen[-1][0] < self._memory_steps

    def sample(self, step: int, steps_ahead: float, rng: np.random.Generator) -> Cells:
        """As many origins as are expected in the next `steps_ahead` steps."""
        while step - self._seen[0][0] >= self._memory_steps:
            self._seen.popleft()
        recent = np.concatenate([origins for _, origins in self._seen])
        count = int(len(recent) * steps_ahead / self._memory_steps + rng.random())
        return np.resize(recent[rng.permutation(len(recent))[:count]], (count, 2))
