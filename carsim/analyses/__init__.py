"""Questions beyond one simulation: the least fleet with foresight, and whether lying pays."""
