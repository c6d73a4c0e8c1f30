"""The game of reporting a false location. `carsim.incentives` exports its public names."""
