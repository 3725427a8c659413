"""Where the models' code curve comes from."""

from typing import Any, TypedDict

from pydantic import Field

from ura_design.files.code_table import read_code_table
from ura_design.files.settings import BUILT_IN_CODES
from ura_design.files.tables import CodeTable
from ura_design.files.text import FilePath
from ura_design.options import Options


class CodeSourceKeywords(TypedDict, total=False):
    """`CodeSourceOptions`, for editors and type checkers."""

    code: FilePath | None


class CodeSourceOptions(Options):
    """A built-in curve, or a file of error rates."""

    code: str | None = Field(
        default=None,
        description="code curve: normal, polar or a file of error rates (default: normal if published, else polar)",
    )
    code_table: CodeTable | None = None

    def __init__(self, /, **values: Any) -> None:
        if str(values.get("code")).strip().lower() in BUILT_IN_CODES:
            values |= {"code": str(values["code"]).strip().lower(), "code_table": None}
        super().__init__(**values)
        if self.code not in (None, *BUILT_IN_CODES) and self.code_table is None:
            super().__init__(**values | {"code_table": read_code_table(str(self.code))})
