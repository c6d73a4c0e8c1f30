"""The words that all the rest uses: a city, its world, requests, the fleet and its stops."""
