"""The largest study that is accepted. The commands' help reads these without loading pandas."""

MAX_TRIALS = 10_000
MAX_DAYS = 100_000
MAX_WORKERS = 1_024
MAX_COMBINATIONS = 1_000
MAX_SWEEP_TRIALS = 100_000
