"""A CRC-aided polar code with a list decoder."""

from ura_validate.polar.code import DecodedWords, PolarCode

__all__ = ["DecodedWords", "PolarCode"]
