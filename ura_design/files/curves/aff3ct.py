"""AFF3CT's text output: the parameters of each run, and its table."""

import re
from dataclasses import replace

from ura_design.files.curves.curve_columns import plain_role
from ura_design.files.curves.curve_rows import Block, curves_in_block
from ura_design.files.curves.curve_sets import Curve, Point
from ura_design.files.tables import CodeShape
from ura_design.files.text import FilePath

_HEADER = re.compile(r"^[ \t]*#(?=.*\|\s*FRA\s*\|)(?=.*\|\s*FER\s*(?:\||$))(.*)$", re.MULTILINE | re.IGNORECASE)
_ROW = re.compile(r"\s*[^#\s\w]?\d.*\|")
_SECTION = re.compile(r"\s*#\s*\*\s+(\w+)")
_PARAMETER = re.compile(r"\s*#\s*\*\*\s*([^=]+?)\s*=\s*(.*?)\s*$")
_FLAG = re.compile(r"--(chn-type|mdm-type|mod-type|mdm-bps|mod-bps)[ =]\W?(\w+)")
_FLAG_LABELS = {"chn-type": "channel type", "mdm-type": "modem type", "mod-type": "modem type"}
_NOT_OF_THE_CODE = re.compile(r"^(?:simulation|monitor|terminal) ")

Parameters = dict[str, str]  # by "section label", in lower case


def is_aff3ct(text: str) -> bool:
    """Whether the text holds the header of AFF3CT's table."""
    return _HEADER.search(text) is not None


def curves_in_aff3ct(text: str, wanted_columns: str | None, path: FilePath) -> list[Curve]:
    """One curve for each run. A table without parameters of its own goes on with those before it."""
    runs: list[tuple[list[str], Block]] = []
    above: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            is_new = not runs or _parameters(above)
            runs.append((above if is_new else runs[-1][0] + above, Block([name.strip() for name in _cells(header[1])])))
            above = []
        elif runs and _ROW.match(line):
            runs[-1][1].rows.append((number, _cells(line)))
            above = []
        else:
            above.append(line)
    return [curve for lines, block in runs if block.rows for curve in _curves_of(lines, block, wanted_columns, path)]


def _curves_of(lines: list[str], block: Block, wanted_columns: str | None, path: FilePath) -> list[Curve]:
    parameters = _parameters(lines)
    if "ebn0" in map(plain_role, block.names):
        curves, refusal = curves_in_block(block, wanted_columns, path), _refusal(parameters)
    else:
        curves = [Curve("ebn0", (Point(0, 1),), block.rows[0][0])]
        refusal = "this AFF3CT run has no Eb/N0 column, so it was not made on the Gaussian channel"
    labels = tuple(f"{name}={value}" for name, value in parameters.items() if not _NOT_OF_THE_CODE.match(name))
    titles = tuple(line.removeprefix("title=").strip() for line in lines if line.startswith("title="))[-1:]
    shape = _shape(parameters)
    return [replace(each, titles=titles, labels=labels + each.labels, shape=shape, refusal=refusal) for each in curves]


def _cells(line: str) -> list[str]:
    return re.split(r"\|+", line)


def _parameters(lines: list[str]) -> Parameters:
    """What the run printed about itself, or else what its command line says about the channel and the modem."""
    printed: Parameters = {}
    section = ""
    for line in lines:
        if match := _PARAMETER.match(line):
            printed.setdefault(" ".join(f"{section} {match[1]}".lower().split()), match[2])
        elif match := _SECTION.match(line):
            section = match[1]
    flags = _FLAG.findall("\n".join(lines))
    return {_FLAG_LABELS.get(name, "modem bits per symbol"): value for name, value in flags} | printed


def _value(parameters: Parameters, *patterns: str) -> str:
    """The value under the first of these labels that is there. Labels have changed between versions."""
    found = (value for pattern in patterns for name, value in parameters.items() if re.search(pattern, name))
    return next(found, "")


def _refusal(parameters: Parameters) -> str:
    channel = _value(parameters, r"channel type$", r"\bchannel$").upper()
    if channel and not channel.startswith("AWGN"):
        return f"this AFF3CT run is on a {channel} channel; the models need the Gaussian channel, and add the fading"
    modem = _value(parameters, r"^(?:modem|modulator) type$", r"modulation(?: type)?$").upper().removesuffix("_FAST")
    bits = _numbers(parameters, "bits per symbol") or [1 if modem in ("", "BPSK", "QPSK") else 0]
    # Per bit, BPSK and QPSK are the same channel.
    if not 1 <= bits[0] <= {"": 2, "BPSK": 1, "PAM": 1, "QPSK": 2, "PSK": 2, "QAM": 2}.get(modem, 0):
        size = f" with {bits[0]} bits per symbol" if bits[0] > 1 else ""
        return f"this AFF3CT run uses {modem or 'a modulation'}{size}; the models need BPSK or QPSK"
    return ""


def _shape(parameters: Parameters) -> CodeShape:
    # Older versions write sums: "84 + 16 (CRC)" and "256 + 12 (tail bits)".
    payload = _numbers(parameters, r"info\. bits \(k_info\)", r"info\. bits \(k\)")
    coded = _numbers(parameters, r"frame size \(n\)", r"codeword size \(n\)", r"codeword size \(n_cw\)", r"\(n\)$")
    crc = _numbers(parameters, r"size \(in bits?\)") or payload[1:]
    paths = _numbers(parameters, r"(?:lists?|paths)[\w ]* \(l\)")
    return CodeShape(
        payload_bits=next(iter(payload), None),
        data_length=sum(coded) // 2 or None,  # two coded bits to a QPSK symbol
        crc_bits=next(iter(crc), None),
        list_size=next(iter(paths), None),
    )


def _numbers(parameters: Parameters, *patterns: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"(?:^|\+\s*)(\d{1,12})", _value(parameters, *patterns))]
