"""Quotas, fixed pairs, closing and earlier pairs: a flow where that is exact, or else a search."""
