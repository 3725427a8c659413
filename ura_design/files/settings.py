"""Scenario files: TOML with one key per option, or a saved result, whose options repeat its run."""

import os
import re
import tomllib
from pathlib import Path, PureWindowsPath
from typing import Any

from ura_design.errors import InputError
from ura_design.files.text import FilePath, expanded, parse_json, plain_typography, read_text
from ura_design.schema.quantities import unit_hint
from ura_design.schema.sources import names_a_file, table_of

BUILT_IN_CODES = ("normal", "polar")

_DECIMAL_COMMA = re.compile(r"^(\s*[\w-]+\s*=\s*[-+]?(?:0,\d+|\d+,(?:\d{1,2}|\d{4,})))(?=\s*(?:#|$))", re.MULTILINE)
_BARE_WORD = re.compile(r"^(\s*[\w-]+\s*=\s*)(?!true\b|false\b)([A-Za-z][\w.-]*)(?=\s*(?:#|$))", re.MULTILINE)
_BARE_UNIT = re.compile(r"""([\w-]+)\s*=\s*(\[?\s*[-+−]?\.?\d[^#"']*(?:[^\W\d]|[%°])\s*\]?)\s*(?:#.*)?""")
_PATH_SETTING = re.compile(r'^(\s*(?:[\w-]+.file|code|store)\s*=\s*)["“”„]([^"“”\n]*)["“”]', re.M | re.I)
_LONE_BACKSLASH = re.compile(r"(?<!\\)\\(?!\\)")
_TITLE = re.compile(r"\A\s*[^\s=#\[][^=\n]*\s[^=\n]*\n")


def read_settings(path: FilePath) -> dict[str, Any]:
    """The options in a scenario file, by their Python names. File names in it are relative to its folder."""
    text = read_text(path)
    if text.lstrip().startswith("{"):
        document = parse_json(text, path)
        if document.get("plug_ins"):
            raise InputError(f"{path}: this run used a plug-in, so only Python can repeat it")
        values = document.get("scenario", document)
        if not isinstance(values, dict):
            raise InputError(f"{path}: 'scenario' must hold the options by name")
    else:
        values = _parse_toml(text, path)
    settings: dict[str, Any] = {}
    for key, value in values.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lower())
        if name in settings:
            raise InputError(f"{path}: {name} is set twice")
        if isinstance(value, dict) and not name.endswith("_table"):
            raise InputError(f"{path}: options stand at the top level; remove the [{key}] line")
        settings[name] = value
    for name, value in settings.items():
        is_built_in = name == "code" and str(value).strip().lower() in BUILT_IN_CODES
        if names_a_file(name) and isinstance(value, str) and not is_built_in and not settings.get(table_of(name)):
            settings[name] = _located(value, path, name)
    return settings


def _located(value: str, scenario_path: FilePath, name: str) -> str:
    """A file that a scenario file names, which may have been written on Windows."""
    if os.name != "nt":
        if PureWindowsPath(value).drive and not value.startswith("//"):
            raise InputError(
                f"{scenario_path}: {name} is the Windows path {value}, which this system lacks; "
                "give it relative to the scenario file"
            )
        value = value.replace("\\", "/")
    return str(Path(scenario_path).parent / expanded(value))


def _with_plain_backslashes(setting: re.Match[str]) -> str:
    key, path = setting[1], setting[2].replace("\\", "\\\\")
    return f'{key}"{path}"' if _LONE_BACKSLASH.search(setting[2]) else setting[0]


def _parse_toml(text: str, path: FilePath) -> dict[str, Any]:
    # In double quotes, the \n of data\new.csv would silently become a line break.
    text = _PATH_SETTING.sub(_with_plain_backslashes, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        repaired = _repaired(text)
    try:
        return tomllib.loads(repaired)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = unit_hint(line, ())  # a comma within a number
        if not hint and (bare := _BARE_UNIT.fullmatch(line)):
            hint = f'; a number with a unit needs quotes, as in {bare[1]} = "{bare[2].strip()[:80]}"'
        raise InputError(f"{path}: not valid TOML: {error}" + (f": {line[:80]!r}{hint}" if line else "")) from None


def _repaired(text: str) -> str:
    """Mend, line for line, what people type that TOML forbids and that can mean only one thing."""
    text = plain_typography(text)
    text = _DECIMAL_COMMA.sub(
        lambda match: match[0] if re.search("fractions|levels.db", match[0], re.I) else match[0].replace(",", "."), text
    )
    text = _BARE_WORD.sub(r'\1"\2"', text)
    # A first line with a digit could be a setting that lacks its equals sign, so only one without is a title.
    return _TITLE.sub(lambda match: match[0] if re.search(r"[\d:_]", match[0]) else "\n" * match[0].count("\n"), text)
