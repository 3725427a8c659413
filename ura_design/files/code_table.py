"""Reading a code's error rates: a table, the JSON of `code-curve`, or AFF3CT's text output."""

import re
from collections.abc import Iterable
from io import StringIO

from pydantic import ValidationError

from ura_design.errors import InputError
from ura_design.files import cells
from ura_design.files.delimited import find_table
from ura_design.files.tables import CodeShape, CodeTable
from ura_design.files.text import FilePath, parse_json, read_text

_NAMES = {
    "ebn0": {"ebn0", "ebno"},
    "snr": {"snr", "sinr", "esn0", "esno"},
    "rate": {"fer", "bler", "per", "wer", "pe", "error", "errorrate"}
    | {f"{unit}error{end}" for unit in ("frame", "block", "packet", "word") for end in ("rate", "probability")},
    "frames": {"frames", "fra", "blocks", "trials", "packets", "words", "codewords"},
    "errors": {"errors", "fe", "frameerrors", "blockerrors", "packeterrors"},
}
_AFF3CT_HEADER = re.compile(r"^#(?=.*\|\s*FRA\s*\|)(?=.*\|\s*FER\s*\|)(.*)$", re.MULTILINE | re.IGNORECASE)
_AFF3CT_PARAMETERS = {
    "payload_bits": r"Info\. bits \((?:K_info|K)\)",
    "data_length": r"Frame size \(N\)",
    "crc_bits": r"Size \(in bit\)",
    "list_size": r"lists \(L\)",
}


def read_code_table(path: FilePath) -> CodeTable:
    """The frame error rates in a file of any of the three kinds."""
    try:
        text = read_text(path)
        if text.lstrip().startswith("{"):
            return _from_json(text, path)
        return _from_aff3ct(text, path) if _AFF3CT_HEADER.search(text) else _from_table(text, path)
    except InputError as error:
        hint = "; --code takes normal, polar or a file" if str(error).endswith("no such file") else ""
        raise InputError(f"{error}{hint}", "code") from None


def _from_json(text: str, path: FilePath) -> CodeTable:
    document = parse_json(text, path)
    try:
        points, settings = document["points"], document["scenario"]
        shape = CodeShape(payload_bits=settings["message_bits"] - settings["pilot_bits"], **settings)
        return CodeTable(
            axis="ebn0",
            axis_db=tuple(point["ebn0_db"] for point in points),
            error=tuple(point["errors"] / point["frames"] for point in points),
            frames=tuple(point["frames"] for point in points),
            shape=shape,
            construction=settings["construction"],
        )
    except (KeyError, TypeError, ZeroDivisionError, ValidationError):
        raise InputError(f"{path}: this JSON is not a result of code-curve with at least two points") from None


def _from_aff3ct(text: str, path: FilePath) -> CodeTable:
    headers = _AFF3CT_HEADER.findall(text)
    if len(headers) > 1:
        raise InputError(f"{path}: holds {len(headers)} AFF3CT runs; keep the one of your code")
    names = [name.strip() for name in re.split(r"\|+", headers[0])]
    lines = enumerate(text.split("\n"), 1)
    rows = [
        (number, re.split(r"\|+", line)) for number, line in lines if "|" in line and re.match(r"\s*[^#\s\w]?\d", line)
    ]
    sizes = {
        name: int(match[1])
        for name, label in _AFF3CT_PARAMETERS.items()
        if (match := re.search(label + r"\s*=\s*(\d+)", text, re.IGNORECASE))
    }
    if "data_length" in sizes:  # it counts coded bits, two to a QPSK symbol
        sizes["data_length"] //= 2
    if not any(cells.bare_name(name) in _NAMES["ebn0"] for name in names):
        raise InputError(f"{path}: this AFF3CT run has no Eb/N0 column, so it was not made on the Gaussian channel")
    return _from_rows(path, names, rows, CodeShape(**sizes))


def _from_table(text: str, path: FilePath) -> CodeTable:
    table = find_table(StringIO(text), path, lambda name: _kind(name) is not None)
    if table.names is None:
        raise InputError(f"{path}: needs a header, such as 'ebn0_db,fer', since its axis could be Eb/N0 or SNR")
    rows = [(line, row) for line, row in table.rows if table.cell(line, row, 0) is not None]
    return _from_rows(path, table.names, rows, CodeShape())


def _from_rows(path: FilePath, names: list[str], rows: Iterable[tuple[int, list[str]]], shape: CodeShape) -> CodeTable:
    columns = _columns(path, names)
    axis = "ebn0" if "ebn0" in columns else "snr"
    points = []
    for line, row in rows:
        texts = {kind: row[column] if column < len(row) else "" for kind, column in columns.items()}
        source = "rate" if "rate" in columns else "errors"
        if cells.is_missing(texts[source]):  # a point that was not simulated
            continue
        values = {}
        for kind, text in texts.items():
            value = cells.count(text) if kind in ("frames", "errors") else cells.number(text)
            if value is None:
                raise InputError(
                    f"{path}, row {line}: {text.strip()[:40]!r} under {names[columns[kind]]!r} is no number"
                )
            values[kind] = value
        if values.get("frames", 1) <= 0:
            raise InputError(f"{path}, row {line}: a point needs at least one frame")
        if source == "errors":
            rate = values["errors"] / values["frames"]
        else:
            rate = values["rate"] / (100 if "%" in names[columns["rate"]] and "%" not in texts["rate"] else 1)
        if not 0 <= rate <= 1:
            raise InputError(f"{path}, row {line}: the error rate {rate:g} is not from 0 to 1; mark percentages with %")
        if abs(values[axis]) > 100:
            raise InputError(f"{path}, row {line}: {values[axis]:g} is no SNR in dB, which lies within ±100")
        points.append((values[axis], rate, values.get("frames", 1)))
    if len(points) < 2:
        raise InputError(f"{path}: needs at least two points; it has {len(points)}")
    axis_db, error, frames = zip(*sorted(points), strict=True)
    return CodeTable(
        axis=axis, axis_db=axis_db, error=error, frames=frames if "frames" in columns else None, shape=shape
    )


def _columns(path: FilePath, names: list[str]) -> dict[str, int]:
    """The column of each kind that is needed."""
    kinds = [_kind(name) for name in names]
    if "ebn0" in kinds:  # unlike the SNR, it does not depend on how symbols are counted
        kinds = [None if kind == "snr" else kind for kind in kinds]
    columns = {kind: index for index, kind in enumerate(kinds) if kind is not None}
    listed = ", ".join(repr(name[:40]) for name in names[:20])
    for kind in columns:
        if kinds.count(kind) > 1:
            raise InputError(f"{path}: several columns give the {kind}, so keep one; its columns are {listed}")
    if not columns.keys() & {"ebn0", "snr"}:
        raise InputError(f"{path}: needs a column named Eb/N0 or SNR, in dB; its columns are {listed}")
    if "rate" not in columns and not columns.keys() >= {"frames", "errors"}:
        raise InputError(f"{path}: needs a column named FER or BLER, or frames and errors; its columns are {listed}")
    return columns


def _kind(name: str) -> str | None:
    return next((kind for kind, known in _NAMES.items() if cells.bare_name(name) in known), None)
