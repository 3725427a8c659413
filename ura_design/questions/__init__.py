"""The questions that users ask of the models, with their limits and warnings."""
