"""The questions that users ask of the simulator."""
