"""Files on their way in: scans, saved runs, and the list of recent ones."""
