"""Choose the backend for an objective that solves many problems."""

from matchkit.backends import Backend, choose_backend

_SCIPY_SOLVES = 40


def backend_for_many(backend: str | Backend, shape: tuple[int, int], solves: int) -> Backend:
    """As `choose_backend`, but "auto" keeps to SciPy only if all the solves together are quick."""
    if backend == "auto" and solves > _SCIPY_SOLVES:
        backend = "native"
    return choose_backend(backend, shape)
