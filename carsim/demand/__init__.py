"""Where requests come from: a scenario's random model, or real trip records."""
