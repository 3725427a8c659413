import json

import pytest

from ura_design import InputError
from ura_design.files.curves.code_table import read_code_table
from ura_design.files.surveys.path_loss import read_path_loss

POWERS_DBM, LOSSES_DB = (-80, -95, -110), (94, 109, 124)
UPLINKS = [
    {"device": f"#{power}", "tags": ["a", "b"], "uplink": {"gateways": [{"id": "g", "rssi": power}], "tx_dbm": 14}}
    for power in POWERS_DBM
]
FEATURES = [{"geometry": {"coordinates": [-97.5, 49.2]}, "properties": {"rsrp": str(power)}} for power in POWERS_DBM]
LAYOUTS = {
    "lines": "\n".join(map(json.dumps, UPLINKS)),
    "indented, one after the other": "\n".join(json.dumps(each, indent=2) for each in UPLINKS),
    "list": json.dumps(UPLINKS),
    "commented": f"// north\n```json\n{json.dumps(UPLINKS, indent=1)}\n```",
    "indented list": json.dumps(UPLINKS, indent=1),
    "wrapped": json.dumps({"devices": 3, "result": UPLINKS, "pages": [1, 2]}),
    "features": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    "columns": json.dumps({"site": "north", "rssi": POWERS_DBM}),
    "indexed columns": json.dumps({"rssi": dict(enumerate(POWERS_DBM)), "sf": dict(enumerate([7, 9, 8]))}),
    "a telling parent": json.dumps([{"rssi": {"value": power}} for power in POWERS_DBM]),
    "a misleading parent": "\n".join(json.dumps({"rxpk": [{"size": 9, "rssi": power}]}) for power in POWERS_DBM),
    "metadata above a plain table": '{"site": "north"}\nrssi\n-80\n-95\n-110\n',
}


@pytest.fixture
def read(tmp_path):
    def read(text, column=None, encoding="utf-8"):
        (tmp_path / "log.json").write_text(text, encoding)
        return read_path_loss(tmp_path / "log.json", column, reference_power_dbm=14)

    return read


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_records_are_a_table(read, name, encoding):
    table = read(LAYOUTS[name], encoding=encoding)
    assert (table.values_db, table.counts, table.rows_skipped, table.notes) == (LOSSES_DB, (1, 1, 1), 0, ())


def test_a_column_by_its_last_key_or_by_all(read):
    assert read(LAYOUTS["lines"], "uplink.gateways.rssi").values_db == LOSSES_DB
    text = json.dumps([{"up": {"rssi": power}, "down": {"rssi": power - 3}} for power in POWERS_DBM])
    with pytest.raises(InputError, match=r"'up.rssi' .* 'down.rssi' .* could each be meant"):
        read(text)
    assert read(text, "up.rssi").values_db == LOSSES_DB


def test_records_without_a_power_are_counted_and_several_gateways_draw_a_note(read):
    records = [{"rx": [{"rssi": -80}, {"rssi": -95}]}, {"event": "join"}, {"rx": []}, {"rx": [{"rssi": None}]}]
    table = read(json.dumps([*records, {"rx": [{"rssi": -110}]}]))
    assert (table.values_db, table.rows_skipped) == (LOSSES_DB, 3)
    assert "several entries" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"rssi": -80}\n{"rssi": -9', "not valid JSON.*line 2"),
        ('{"rssi": -80}\n{"rssi": "weak"}', "row 3: 'weak' is not a number"),
        ('[{"a": {"b": -80}, "c": -90}]', "'a.b', 'c'.*--path-loss-column"),
        ('{"rssi": ' + "[" * 5000, "not valid JSON"),
    ],
    ids=["cut short", "word", "no known name", "deep"],
)
def test_what_is_wrong_is_named(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_code_curve_in_records(tmp_path):
    points = [{"ebn0_db": 0, "result": {"fer": 0.5}}, {"ebn0_db": 1, "result": {"fer": 0.01}}]
    for text in (json.dumps(points), "\n".join(map(json.dumps, points))):
        (tmp_path / "code.json").write_text(text)
        assert read_code_table(tmp_path / "code.json").error == (0.5, 0.01)
    (tmp_path / "code.json").write_text(json.dumps({"scenario": {"users": 9}, "points": points}))
    with pytest.raises(InputError, match="not a result of code-curve"):
        read_code_table(tmp_path / "code.json")
