"""Closed-form models of the link. Powers are per symbol and per antenna, over the noise power, in linear scale."""
