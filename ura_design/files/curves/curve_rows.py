"""The curves in the rows of a table: in blocks, told apart by a column, or side by side."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from ura_design.errors import InputError
from ura_design.files.curves.curve_columns import AXES, Layout, Role, find_layouts, plain_role, role_of
from ura_design.files.curves.curve_sets import Curve, Point, contradict
from ura_design.files.formats import cells
from ura_design.files.formats.delimited import Row, ShortRows, Table, is_comment
from ura_design.files.formats.headers import fitted_names
from ura_design.files.text import FilePath

_SETTING = re.compile(
    r"^(?:k|n|l|list(?: size)?|mcs(?: index)?|cqi|tbs|code ?rate|rate|crc\b.*|(?:block|code) ?(?:length|size))$"
    r"|^(?:decoder|code|codec|scheme|method|algorithm|algo|curve|series|label|legend|config\w*|modulation|mod|channel)"
    r"(?: (?:name|type|model))?$"
)
_NO_SETTING = re.compile(
    r"\b(?:seed|run|rep|repeat|repetition|batch|trial|worker|job|date|time\w*|elapsed|seconds|duration|et|thr\w*|ber|be"
    r"|stop\w*|status|interval|avg|average|mean|errors?|sigma)\b"
)
_NOT_GAUSSIAN = re.compile(
    r"rayleigh|rician|fading|\b[tc]dl\b|\b(?:epa|eva|etu)\d*\b"
    r"|\b(?:16|32|64|256|1024) ?(?:qam|apsk)|qam ?(?:16|64|256)|8 ?psk"
)


@dataclass
class Block:
    """Rows of numbers that stand together, with the header that holds for them and the lines above them."""

    names: list[str]
    titles: list[list[str]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def curves_in_table(table: Table, wanted_columns: str | None) -> list[Curve]:
    """Every run of points in a table."""
    if table.names is None and wanted_columns is None:
        cause = "needs a header, such as 'ebn0_db,fer', since its axis could be Eb/N0 or SNR"
        raise InputError(f"{table.path}: {cause}; or name the columns as in --code-columns ebn0=1,fer=2")
    return [curve for block in _blocks(table) for curve in curves_in_block(block, wanted_columns, table.path)]


def curves_in_block(block: Block, wanted_columns: str | None, path: FilePath) -> list[Curve]:
    """The runs of points in one block."""
    layouts = find_layouts(block.names, wanted_columns, path)
    titles = tuple(" ".join(" ".join(row).split()) for row in block.titles)
    taken = {column for layout in layouts for column in layout.columns.values()}
    short_rows = ShortRows([row for _, row in block.rows], len(block.names))
    # Of curves side by side the last may well end early, so there only the axis can show a shift.
    checked = taken if len(layouts) == 1 else {layouts[0].columns[layouts[0].axis]}
    if shifted := {line for line, row in block.rows for at in checked if set(short_rows.origins(row, at)) - {at}}:
        block.rows = [(line, row) for line, row in block.rows if line not in shifted]
        block.notes.append(f"skipped {len(shifted)} rows with too few fields, from row {min(shifted)} on")
    found = [(layout, points) for layout in layouts if (points := _points(block, layout, path))]
    notes = list(block.notes)
    if _are_retransmissions(found):
        found = found[:1]
        first = f"read {block.names[found[0][0].columns['errors']]!r} as the first transmission"
        notes.append(f"{first}, and left out the later ones; --code-columns picks another")
    curves = []
    for layout, points in found:
        beside = (_side_label(block, layout, layouts),) if len(layouts) > 1 else ()
        doubts = [*notes, *_doubts(block, layout, points)]
        for labels, indices in _groups(block, points, taken).items():
            line, first_row = block.rows[indices[0]]
            own_notes = (*doubts, *_not_gaussian(" ".join([*titles, layout.tag, *first_row, *beside])))
            own = tuple(points[index] for index in indices)
            curves.append(Curve(layout.axis, own, line, titles, (*labels, *beside), notes=own_notes))
    return curves


def _not_gaussian(text: str) -> Iterator[str]:
    if match := _NOT_GAUSSIAN.search(cells.words(text)):
        yield f"it speaks of {match[0]!r}, but was read as a curve for QPSK on the Gaussian channel"


def _blocks(table: Table) -> Iterator[Block]:
    """Empty rows, titles and headers end a block."""
    above = [row for _, row in table.rows_above if _is_worded(row)]
    block = Block(table.labels, above[:-1] if table.names else above)
    rows = list(table.rows)
    for index, (line, row) in enumerate(rows):
        header = _as_header(row, table)
        if header is None and _is_data(row, block, rows[index + 1 : index + 4], table):
            if header_fits := len(block.names) == table.width:
                table.cell(line, row, 0)
            block.rows.append((line, row if header_fits else row[: len(block.names)]))
            continue
        if block.rows:
            yield block
            block = Block(block.names)
        if header is not None:
            block.names = table.labels if list(map(role_of, header)) == list(map(role_of, table.labels)) else header
        elif _is_worded(row):
            block.titles.append(row)
            if not is_comment(row) and _holds_a_rate(row, block):
                block.notes.append(f"row {line} was read as a title, since it has no number for the axis")
    if block.rows:
        yield block


def _is_worded(row: list[str]) -> bool:
    says_nothing = all(cells.is_unit(cell.lstrip("#%")) or cells.is_missing(cell) for cell in row)
    return any(map(str.isalnum, "".join(row))) and not says_nothing


def _as_header(row: list[str], table: Table) -> list[str] | None:
    if any(map(cells.stands_for_number, row)):
        return None
    names = [row[0].lstrip("#% \ufeff"), *row[1:]] if row else []
    if table.cells_can_shift and len(names) != table.width:
        names = fitted_names(" ".join(row), table.width, False) or []
    roles = set(map(plain_role, names)) - {None}
    is_same = table.names is not None and list(map(cells.tidy, names)) == list(map(cells.tidy, table.names))
    return [name.strip() for name in names] if is_same or (roles & set(AXES) and len(roles) > 1) else None


def _is_data(row: list[str], block: Block, following: list[Row], table: Table) -> bool:
    """A title may hold a number too, as in `List 8`. It is one if it stands before a header, or after an empty row."""
    numbers = [cells.stands_for_number(cell) for cell in row]
    is_bracketed_title = sum(numbers) == 1 and [cell.strip()[0] for cell in row if cell.strip()] == ["("]
    if not any(numbers) or is_comment(row) or is_bracketed_title:
        return False
    axes = [row[column] for column in _columns_of(block, *AXES) if column < len(row)]
    if not _columns_of(block, *AXES) or any(cells.stands_for_number(cell) or cells.is_missing(cell) for cell in axes):
        return True
    return bool(block.rows) and not any(_as_header(other, table) for _, other in following)


def _columns_of(block: Block, *roles: str) -> list[int]:
    return [column for column, name in enumerate(block.names) if plain_role(name) in roles]


def _holds_a_rate(row: list[str], block: Block) -> bool:
    """Whether a title has what could be a point's error rate, or its frames."""
    rates = [cells.number(cells.at(row, column)) for column in _columns_of(block, "fer")]
    frames = [cells.number(cells.at(row, column)) for column in _columns_of(block, "frames")]
    return any(rate is not None and 0 <= rate <= 1 for rate in rates) or any(frames)


def _doubts(block: Block, layout: Layout, points: dict[int, Point]) -> Iterator[str]:
    """Notes on rows without an error rate, and on rates in per cent that look like fractions."""
    unused = [each for index, each in enumerate(block.rows) if index not in points]
    if lines := [line for line, row in unused if not cells.is_missing(cells.at(row, layout.columns[layout.axis]))]:
        yield f"skipped {len(lines)} rows without an error rate, from row {lines[0]} on"
    rates = [point.error for index, point in points.items() if _is_in_per_cent(block, layout, block.rows[index][1])]
    if 0 < max(rates, default=0) <= 0.01:
        name = block.names[layout.columns["fer"]]
        yield f"{name!r} was read in per cent, though no value exceeds 1; rename it if they are fractions"


def _is_in_per_cent(block: Block, layout: Layout, row: list[str]) -> bool:
    """Whether the name of the error rate says per cent, and this row's number has no sign of per cent itself."""
    if (column := layout.columns.get("fer")) is None:
        return False
    is_named = re.search(r"%|percent|\bpct\b", block.names[column].lower().replace("_", " "))
    return bool(is_named) and cells.number(cells.at(row, column)) is not None and "%" not in row[column]


def _points(block: Block, layout: Layout, path: FilePath) -> dict[int, Point]:
    """The points of one curve, by the place of their row in the block."""
    points = [_point(block, layout, row, f"{path}, row {line}") for line, row in block.rows]
    return {index: point for index, point in enumerate(points) if point}


def _point(block: Block, layout: Layout, row: list[str], place: str) -> Point | None:
    """A row's point, from its error rate or else from its counts. `None` if it was not simulated."""
    texts = {role: cells.at(row, column) for role, column in layout.columns.items()}
    given = {role for role, text in texts.items() if not cells.is_missing(text)}

    def number(role: Role) -> float:
        value = cells.count(texts[role]) if role in ("frames", "errors") else cells.number(texts[role])
        if value is None:
            name = block.names[layout.columns[role]]
            raise InputError(f"{place}: {texts[role].strip()[:40]!r} under {name!r} is no number")
        return value

    if "fer" in given:
        rate = number("fer") / (100 if _is_in_per_cent(block, layout, row) else 1)
        frames = number("frames") if "frames" in given else None
    elif "errors" in given and "frames" in texts:
        frames = number("frames")
        rate = number("errors") / (frames or 1)
    else:
        return None
    axis_db = number(layout.axis)
    if frames == 0 and rate == 0:
        return None
    if frames is not None and frames <= 0:
        raise InputError(f"{place}: a point needs at least one frame")
    if not 0 <= rate <= 1:
        raise InputError(f"{place}: the error rate {rate:g} is not from 0 to 1; mark percentages with %")
    if abs(axis_db) > 100:
        raise InputError(f"{place}: {axis_db:g} is no SNR in dB, which lies within ±100")
    return Point(axis_db, rate, frames)


def _are_retransmissions(found: list[tuple[Layout, dict[int, Point]]]) -> bool:
    """Whether counts are numbered from 0, and the second pair tries again only what the first one lost."""
    if len(found) < 2 or [layout.tag for layout, _ in found[:2]] != ["0", "1"] or "fer" in found[0][0].columns:
        return False
    lost = {index: point.error * (point.frames or 0) for index, point in found[0][1].items()}
    return all(index in lost and (point.frames or 0) <= lost[index] + 0.5 for index, point in found[1][1].items())


def _side_label(block: Block, layout: Layout, layouts: list[Layout]) -> str:
    """A curve's column. Where several have that name, the title above it or its number."""
    column, *others = (each.columns.get("fer", each.columns.get("errors", 0)) for each in (layout, *layouts))
    name = block.names[column]
    if [block.names[other] for other in others].count(name) == 1:
        return name
    above = block.titles[-1] if block.titles else []
    headings = [cell.strip() for cell in above[: column + 1] if cell.strip()]
    if len({cell.strip() for cell in above} - {""}) == len(layouts) and len(above) > len(layouts) and headings:
        return f"{headings[-1]} {name}"
    return f"{name} in column {column + 1}"


def _groups(block: Block, points: dict[int, Point], taken: set[int]) -> dict[tuple[str, ...], list[int]]:
    """The rows of each curve, by the values in the columns that tell curves apart."""
    settings = []
    for column, name in enumerate(block.names):
        words = cells.words(name)
        if column in taken or role_of(name) or _NO_SETTING.search(words):
            continue
        values, above = {}, ""
        for index, (_, row) in enumerate(block.rows):  # a spreadsheet's merged cell holds its value only at the top
            above = values[index] = cells.at(row, column).strip() or above
        values = {index: values[index] for index in points}
        is_setting = _SETTING.search(words) and (len(points) < 3 or len(set(values.values())) < len(points))
        if is_setting or _separates(values, points):
            settings.append((f"{name}=" if name else "", values))
    groups: dict[tuple[str, ...], list[int]] = {}
    for index in points:
        groups.setdefault(tuple(prefix + values[index] for prefix, values in settings), []).append(index)
    return groups


def _separates(values: dict[int, str], points: dict[int, Point]) -> bool:
    """Whether a column's values make several curves: groups that share SNRs, or that cannot be one curve."""
    sizes = Counter(values.values())
    if len(sizes) < 2 or len(sizes) > len(points) / 2:
        return False
    places = {point.axis_db for point in points.values()}
    if len({(values[index], point.axis_db) for index, point in points.items()}) > len(places):
        return True
    groups = [tuple(point for index, point in points.items() if values[index] == value) for value in sizes]
    return contradict(tuple(points.values())) and not any(map(contradict, groups))
