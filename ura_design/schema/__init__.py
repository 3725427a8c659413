"""How an option is declared once, for Python, scenario files and the command line."""

from ura_design.schema.base import Options, Record, flag, nearest_option, plain_minus, unknown_option_message

__all__ = ["Options", "Record", "flag", "nearest_option", "plain_minus", "unknown_option_message"]
