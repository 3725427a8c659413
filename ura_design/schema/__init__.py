"""How an option is declared once, for Python, scenario files and the command line."""

from ura_design.schema.base import Options, Record, flag, plain_minus, unknown_option_message

__all__ = ["Options", "Record", "flag", "plain_minus", "unknown_option_message"]
