"""The command line: the only part of `ura_design` that imports the simulator."""
