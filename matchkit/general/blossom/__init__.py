"""Edmonds's blossom algorithm, on a sparse core of the pairs that is priced against the rest."""
