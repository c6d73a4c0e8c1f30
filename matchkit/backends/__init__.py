"""The solvers behind the objectives, and how one is chosen."""

from matchkit.backends.protocol import Backend
from matchkit.backends.registry import available_backends, choose_backend

__all__ = ["Backend", "available_backends", "choose_backend"]
