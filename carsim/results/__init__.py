"""What a trial leaves: its measures, its tables and its trace."""
