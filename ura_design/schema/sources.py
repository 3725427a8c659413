"""What an option's name says about files: that it names one, or decides how one is read."""

_FILES = ("_file", "code", "store", "design")
_PARTS = ("_variable", "_sheet", "_column", "_columns", "_curve", "_weights")
_LAYOUTS = ("_rows", "_axes")
_OTHER_TABLES = {"reference_power_dbm": "path_loss_table", "code": "code_table"}


def names_a_file(name: str) -> bool:
    """Whether the option's value is a path."""
    return name.endswith(_FILES)


def is_verbatim(name: str) -> bool:
    """Whether the option's text is a name of the user's, which keeps its case and its dashes."""
    return name == "scheduler" or name.endswith(_FILES + _PARTS)


def table_of(name: str) -> str:
    """The field that holds what was read under this option, and is stale once it changes. "" if there is none.

    >>> table_of("channel_variable"), table_of("code"), table_of("users")
    ('channel_table', 'code_table', '')
    """
    if name.endswith(("_file", *_PARTS, *_LAYOUTS)):
        return f"{name.rpartition('_')[0]}_table"
    return _OTHER_TABLES.get(name, "")
