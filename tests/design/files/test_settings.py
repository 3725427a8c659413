import os

import pytest

from ura_design import InputError, Scenario
from ura_design.files.settings import read_settings


@pytest.mark.parametrize(
    "content",
    [
        b'users = 600\nshadowing_db = 2.5\npilots = "gaussian"\n',
        'Users = 600\r\nSHADOWING-DB = 2.5\r\npilots = "Gaussian"\r\n'.encode("utf-16"),
        "My cell\n\n# Süd\nusers = 600.0\nshadowing_db = 2,5\npilots = “gaussian”\n".encode("cp1252"),
        'users = "600"\nshadowing_db\u00a0= 2.5\npilots = gaussian'.encode("utf-8-sig"),
    ],
)
def test_scenario_files_as_people_save_them(tmp_path, content):
    (tmp_path / "cell.toml").write_bytes(content)
    assert Scenario.from_file(tmp_path / "cell.toml") == Scenario(users=600, shadowing_db=2.5, pilots="gaussian")


def test_a_typographic_minus_and_a_windows_path(tmp_path):
    (tmp_path / "cell.toml").write_text('ebn0_db = −9\npath_loss_file = "data\\new.csv"\n', "utf-8")
    assert read_settings(tmp_path / "cell.toml") == {"ebn0_db": -9, "path_loss_file": str(tmp_path / "data/new.csv")}


@pytest.mark.parametrize("key", ["store", "code", "channel_file"])
@pytest.mark.parametrize("written", [r'"runs\new.db"', r'"runs\\new.db"', r"'runs\new.db'", r"“runs\new.db”"])
def test_every_file_may_be_named_as_on_windows(tmp_path, key, written):
    (tmp_path / "cell.toml").write_text(f"{key} = {written}\n", "utf-8")
    assert read_settings(tmp_path / "cell.toml") == {key: str(tmp_path / "runs" / "new.db")}


@pytest.mark.skipif(os.name == "nt", reason="the drive may exist")
def test_a_drive_letter_is_no_file_name_elsewhere(tmp_path):
    (tmp_path / "cell.toml").write_text(r'store = "C:\Users\me\frames.db"')
    with pytest.raises(InputError, match=r"store is the Windows path C:.Users.me.frames\.db"):
        read_settings(tmp_path / "cell.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("users = 1,200\n", "line 1.*thousands"),
        ("users 600\nantennas = 8\n", "line 1"),
        ("users = 1\nUsers = 2\n", "twice"),
        ("[cell]\nusers = 1\n", "top level"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, text, words):
    (tmp_path / "cell.toml").write_text(text)
    with pytest.raises(InputError, match=f"cell.toml.*{words}"):
        read_settings(tmp_path / "cell.toml")
