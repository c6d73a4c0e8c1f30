"""Duals and covers of a given matching, found without any backend."""
