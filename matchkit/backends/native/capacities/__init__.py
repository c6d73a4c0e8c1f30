"""The least total with capacities, minimums, even loads and unmatched costs."""
