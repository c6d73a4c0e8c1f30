"""Road networks: the graph, and fastest routes on it."""
