import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from ura_design import InputError, Scenario
from ura_design.files.channels import open_channel_file
from ura_design.files.channels.axes import arranged, suggestion
from ura_design.files.formats import scratch

H = np.random.default_rng(0).integers(-999, 999, (30, 4, 16)).astype(np.float32).view(np.complex64)  # 8 antennas


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, axes=None, variable=None):
    return open_channel_file(path, variable, axes and tuple(axes.split(","))).values


def save_hdf5(path, variables, **layout):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            file.create_dataset(name, data=value, **layout)


def cell_of(entries):
    cell = np.empty(len(entries), object)
    for index, entry in enumerate(entries):
        cell[index] = entry
    return cell


@given(order=st.permutations(range(8)), has_part=st.booleans())
def test_any_order_of_axes_gives_the_same_channels(order, has_part):
    names = ["user", "user", "snapshot", "antenna", "antenna", "first", "sum", "part"]
    for twin in (0, 3):  # of two axes with one name, the slower one stays in front
        first, second = sorted((order.index(twin), order.index(twin + 1)))
        order[first], order[second] = twin, twin + 1
    split = H.reshape(5, 6, 4, 2, 4)
    paths = np.stack([np.stack([split + 7j, -7j + 0 * split], -1), np.ones((*split.shape, 2))], -2)
    if has_part:
        paths = np.stack([paths.real, paths.imag], -1)
    order = [axis for axis in order if axis < paths.ndim]
    np.testing.assert_array_equal(arranged(paths.transpose(order), None, tuple(names[axis] for axis in order)), H)


@pytest.mark.parametrize("limit", [scratch.IN_MEMORY_BYTES, 500])
def test_every_container_and_every_form_of_the_parts(save_v73, monkeypatch, limit):
    monkeypatch.setattr(scratch, "IN_MEMORY_BYTES", limit)
    whole_numbers = np.rec.fromarrays([H.imag, H.real], [("Q", "i2"), ("I", "i2")])
    np.save("fields.npy", whole_numbers)
    np.savez_compressed("two.npz", H_real=H.real, H_imag=H.imag, position=np.ones((30, 3)))
    np.savez("three.npz", H=np.asfortranarray(H), Hr=H.imag, Hi=H.real)
    savemat("two.mat", {"csi": {"re": H.real, "im": H.imag}})
    save_v73("new.mat", {"run": {"H": H, "name": "drive"}, "carrier": 2e9})
    save_hdf5("plain.h5", {"cell/H": H})
    save_hdf5("packed.h5", {"H": whole_numbers}, compression="gzip", chunks=(7, 3, 5))
    save_hdf5("two.h5", {"H/real": H.real.astype(">f8"), "H/imag": H.imag})
    files = list(Path().iterdir())
    assert len(files) == 8
    for file in files:
        np.testing.assert_array_equal(read(file), H, err_msg=file.name)


def test_picking_variables():
    np.savez("h.npz", up_re=H.real, up_im=H.imag, down_re=H.imag, down_im=H.real, a=H.real, b=H.imag)
    with pytest.raises(InputError, match=r"'up_re,up_im'.*pick one with --channel-variable"):
        read("h.npz")
    for name in ("up", "up_im", "up_re,up_im", "a, b"):
        np.testing.assert_array_equal(read("h.npz", variable=name), H)
    with pytest.raises(InputError, match="real values"):
        read("h.npz", variable="a")
    save_hdf5("h.h5", {"north/H": H, "south/H": 2 * H})
    np.testing.assert_array_equal(read("h.h5", variable="/south/H"), 2 * H)
    np.savez("h.npz", H=cell_of(list(H)), position=np.ones((30, 2)))
    with pytest.raises(InputError, match="'H' holds Python objects"):
        read("h.npz")


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_matlab_cells_with_one_user_each(save_v73, version):
    def save(entries):
        save_v73("h.mat", {"H": entries}) if version == "7.3" else savemat("h.mat", {"H": cell_of(entries)})
        return "h.mat"

    np.testing.assert_array_equal(read(save(list(H))), H)
    np.testing.assert_array_equal(read(save([user[:1].T for user in H])), H[:, :1])
    np.testing.assert_array_equal(read(save([{"channel": user} for user in H])), H)
    save([user.T[:, None] for user in H])
    for axes in ("antenna,first,snapshot", "user,antenna,first,snapshot", "antenna,first,snapshot,snapshot"):
        np.testing.assert_array_equal(read("h.mat", axes), H)
    with pytest.raises(InputError, match="--channel-axes user,antenna,snapshot"):
        Scenario(channel_file=save([user.T for user in H]))
    table = Scenario(channel_file=save([np.empty((0, 0)), H[1, :3], *H[2:]])).channel_table
    assert (table.users, table.snapshots, table.empty_users, table.empty_snapshots) == (29, 4, 1, 1)
    with pytest.raises(InputError, match="differ in their number of antennas"):
        read(save([H[0, :, :5], *H[1:]]))


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ("user,antenna", "names 2 axes, and there are 3"),
        ("user,snapshot,antenna,first", "names 4 axes"),
        ("user,snapshot,snapshot", "an axis called antenna"),
        ("user,part,antenna", "complex already"),
    ],
)
def test_names_that_do_not_fit(axes, cause):
    np.save("h.npy", H)
    with pytest.raises(InputError, match=f"30 × 4 × 8.*{cause}.*may be --channel-axes user,snapshot,antenna"):
        read("h.npy", axes)


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((120, 16, 1, 4), "user,antenna,first,snapshot"),
        ((64, 1, 14, 500), "antenna,first,snapshot,user"),
        ((4, 1, 32, 75, 1, 14, 128), "user,first,antenna,user,first,snapshot,snapshot"),
        ((32, 4, 1, 32, 75, 1, 24, 1), "snapshot,user,first,antenna,user,first,snapshot,first"),
    ],
)
def test_the_likely_names(shape, axes):
    assert f"--channel-axes {axes} (an axis of paths is a sum" in suggestion(shape)


@pytest.mark.parametrize("name", ["h.npy", "h.npz", "plain.h5", "h.mat"])
def test_a_large_file_is_not_held_in_memory(save_v73, monkeypatch, name):
    monkeypatch.setattr(scratch, "IN_MEMORY_BYTES", 1 << 18)
    stored = np.broadcast_to(H[:, None, :, :, None], (30, 1000, 4, 8, 2))  # 15 MB
    save = {"npy": np.save, "npz": lambda path, H: np.savez(path, H=H)}.get(name[-3:])
    save(name, stored) if save else (save_v73 if name == "h.mat" else save_hdf5)(name, {"H": stored})
    tracemalloc.start()
    try:
        values = read(name, "user,snapshot,snapshot,antenna,sum")
        assert tracemalloc.get_traced_memory()[1] < stored.nbytes / 4
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(values[:, -4:], 2 * H)


@pytest.mark.parametrize("option", ["--channel-file", "--path-loss-file", "--code", "--scenario"])
def test_a_git_lfs_pointer_is_named(cli, option):
    Path("data.mat").write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 4096\n")
    outcome = cli("predict", option, "data.mat")
    assert outcome.code == 2 and "Git LFS pointer" in outcome.err
