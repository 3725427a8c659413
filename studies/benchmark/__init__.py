"""Speed and memory beside peers. `python -m studies.benchmark --help` says how to run it."""
