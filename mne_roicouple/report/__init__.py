"""The report of a recording, and its methods paragraph."""
