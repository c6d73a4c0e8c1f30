"""From any file to the model: trips, road networks, and what their readers share."""
