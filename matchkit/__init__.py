"""Exact bottleneck and min-cost bipartite matching."""
