"""A conformance suite for backends: `python -m matchkit.testing NAME`, or `check_backend`."""

from matchkit.testing.conformance import check_backend

__all__ = ["check_backend"]
