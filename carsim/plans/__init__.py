"""Lists of stops: their schedules, the rules that they must keep, and searches for good ones."""
