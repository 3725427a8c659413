import h5py
import numpy as np
import pytest

from ura_design import InputError
from ura_design.files.channels import open_channel_file
from ura_design.files.curves.code_table import read_code_table
from ura_design.files.formats.arrays import open_variables
from ura_design.files.surveys.path_loss import read_path_loss

LOSSES = (100.0, 110.0, 120.0)


@pytest.fixture(autouse=True)
def _beside_another_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with h5py.File("other.h5", "w") as file:
        file["values"] = np.uint16([0, 1, 1])
    np.uint16([0, 1, 1]).tofile("other.bin")


def virtual(group, name, *sources, dtype=float):
    layout = h5py.VirtualLayout((3 * len(sources),), dtype)
    for index, source in enumerate(sources):
        layout[3 * index : 3 * index + 3] = h5py.VirtualSource(*source, shape=(3,))
    group.create_virtual_dataset(name, layout)


def test_names_in_latin_1():
    with h5py.File("a.h5", "w") as file:
        file["Höhe".encode("latin-1")] = [1.5, 9, 2]
        file.create_group("Süd".encode("latin-1"))["Dämpfung".encode("latin-1")] = LOSSES
        file.attrs[b"Gr\xf6\xdfe"] = file["Höhe".encode("latin-1")].attrs[b"Ma\xdf"] = 1
        record = h5py.h5t.create(h5py.h5t.COMPOUND, 8)
        record.insert(b"Gr\xf6\xdfe", 0, h5py.h5t.NATIVE_DOUBLE)
        h5py.h5d.create(file.id, b"table", record, h5py.h5s.create_simple((2,)))
    assert read_path_loss("a.h5").values_db == read_path_loss("a.h5", variable="Süd/Dämpfung").values_db == LOSSES


def test_a_soft_link_is_a_second_name_and_no_rival():
    channels = np.arange(12).reshape(4, 3) * (1 + 2j)
    with h5py.File("a.h5", "w") as file:
        file.update({"raw/d0": LOSSES, "raw/d1": [7, 3, 5]})
        file.update(path_loss=h5py.SoftLink("latest/d0"), latest=h5py.SoftLink("/raw"))
        file.update(loop=h5py.SoftLink("/loop"), gone=h5py.SoftLink("/nowhere"), top=h5py.SoftLink("/"))
    for variable in (None, "path_loss", "latest.d0", "/raw/d0"):
        assert read_path_loss("a.h5", variable=variable).values_db == LOSSES
    with pytest.raises(InputError, match=r"'gone' .* leads nowhere"):
        read_path_loss("a.h5", variable="gone")
    with h5py.File("b.h5", "w") as file:
        file.update({"run/H": channels, "latest": h5py.SoftLink("/run/H")})
    for variable in (None, "latest"):
        np.testing.assert_array_equal(open_channel_file("b.h5", variable, None).values[:, 0], channels)
    with h5py.File("c.h5", "w") as file:
        file.update(x=[0, 1], fer=[0.5, 0.1], ebn0=h5py.SoftLink("/x"), bler=h5py.SoftLink("/fer"))
    assert read_code_table("c.h5").error == (0.5, 0.1)


@pytest.mark.parametrize("own_name", [".", "a.h5"])
def test_a_virtual_data_set_within_the_file(own_name):
    with h5py.File("a.h5", "w") as file:
        file.update(north=LOSSES, south=np.add(LOSSES, 30))
        virtual(file, "path_loss", (own_name, "north"), (".", "/south"))
        virtual(file, "holes", (".", "nowhere"))
    assert read_path_loss("a.h5").values_db == (100, 110, 120, 130, 140, 150)
    with pytest.raises(InputError, match="leads nowhere"):
        read_path_loss("a.h5", variable="holes")


def put_elsewhere(group, name, way):
    group.file["hidden/link"] = h5py.ExternalLink("other.h5", "/")
    if way == "link":
        group[name] = h5py.ExternalLink("other.h5", "/values")
    elif way == "soft link":
        group[name] = h5py.SoftLink("/hidden/link/values")
    elif way == "storage":
        group.create_dataset(name, (3,), "u2", external=[("other.bin", 0, 6)])
    else:
        source = ("other.h5", "values") if way == "virtual" else (".", "/hidden/link/values")
        virtual(group, name, source, dtype="u2")


@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual", "virtual through a link"])
@pytest.mark.parametrize("kind", ["plain", "sparse", "octave", "text", "cell"])
def test_no_variable_reads_another_file(kind, way):
    if kind in ("text", "cell") and way.endswith("link") and not way.startswith("virtual"):
        kind = "plain"  # a link has no attributes and takes no reference
    with h5py.File("a.h5", "w") as file:
        file["pl"] = LOSSES
        if kind == "sparse":
            file.create_group("v").attrs["MATLAB_sparse"] = 2
            file["v"].update(data=[5.0], ir=[0])
        elif kind == "octave":
            file.create_group("v").attrs["OCTAVE_NEW_FORMAT"] = 1
            file["v/type"] = np.bytes_("string")
        put_elsewhere(file, {"sparse": "v/jc", "octave": "v/value", "cell": "entry"}.get(kind, "v"), way)
        if kind == "text":
            file["v"].attrs["MATLAB_class"] = np.bytes_("char")
        elif kind == "cell":
            file.create_dataset("v", data=[file["entry"].ref] * 2, dtype=h5py.ref_dtype)
    with open_variables("a.h5", 10**6) as variables:
        assert list(variables.arrays) == ["pl"]
        assert "another file" in variables.unread["v"].reason
