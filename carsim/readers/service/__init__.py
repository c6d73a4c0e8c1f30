"""Read a service's options, and its files of stops, vehicles and chargers."""

from carsim.readers.service.options import FLEET_KEYS, Service, checked_fleet, fleet_settings

__all__ = ["FLEET_KEYS", "Service", "checked_fleet", "fleet_settings"]
