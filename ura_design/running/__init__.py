"""Using the machine: local processes, and showing progress."""
