"""Choosing power levels and their shares. Each solver library loads only when it is needed."""
