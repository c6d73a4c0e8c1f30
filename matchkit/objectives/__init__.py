"""The objectives, each written once on top of the backend protocol."""
