import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from ura_design import InputError
from ura_design.files.formats.arrays import pick_variable
from ura_design.retired.files import read_arrays

LIMIT = 10**6
CHANNELS = (np.arange(24).reshape(2, 3, 4) * (1 + 2j)).astype(np.complex64)
WRITERS = {
    "a.npz": lambda path, **arrays: np.savez_compressed(path, **arrays),
    "a.mat": lambda path, **arrays: savemat(path, arrays, do_compression=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_arrays_keep_their_shape_and_type(tmp_path, name):
    WRITERS[name](tmp_path / name, H=CHANNELS, carrier=2e9, note="text")
    arrays = read_arrays(tmp_path / name, LIMIT)
    assert list(arrays) == ["H", "carrier"]
    assert pick_variable(arrays, name, None, "--x") == pick_variable(arrays, name, "h", "--x") == "H"
    np.testing.assert_array_equal(arrays["H"], CHANNELS, strict=True)
    with pytest.raises(InputError, match=r"--x 'G' names none.*'H' \(2 × 3 × 4\)"):
        pick_variable(arrays, name, "G", "--x")


@pytest.mark.parametrize("name", WRITERS)
def test_the_limit_holds_for_the_unpacked_size(tmp_path, name):
    WRITERS[name](tmp_path / name, zeros=np.zeros(250_000))
    with pytest.raises(InputError, match="unpacks to 2 MB, past the limit of 1 MB"):
        read_arrays(tmp_path / name, LIMIT)


def test_an_npy_file_is_mapped_and_objects_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", CHANNELS)
    assert isinstance(read_arrays(tmp_path / "a.npy", LIMIT)[""], np.memmap)
    np.savez(tmp_path / "a.npz", settings=np.array([{}], object))
    with pytest.raises(InputError, match="Python objects"):
        read_arrays(tmp_path / "a.npz", LIMIT)


def test_matlab_structs_and_versions(tmp_path):
    savemat(tmp_path / "a.mat", {"run": {"loss": [1.0, 2], "site": {"x": [3.0, 4]}}})
    arrays = read_arrays(tmp_path / "a.mat", LIMIT)
    assert arrays[pick_variable(arrays, "a.mat", "x", "--x")].tolist() == [[3, 4]]
    with pytest.raises(InputError, match=r"'run.loss' .*'run.site.x' .*pick one with --x"):
        pick_variable(arrays, "a.mat", None, "--x")
    savemat(tmp_path / "old.mat", {"loss": [1.0, 2]}, format="4")
    assert read_arrays(tmp_path / "old.mat", LIMIT)["loss"].tolist() == [[1, 2]]
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match="damaged or cut short"):
        read_arrays(tmp_path / "new.mat", LIMIT)


@given(place=st.integers(6, 70), byte=st.sampled_from(b"\0(['{\\9 \xff"))
def test_a_damaged_header_is_named_or_harmless(tmp_path_factory, place, byte):
    path = tmp_path_factory.mktemp("arrays") / "a.npy"
    np.save(path, np.arange(3.0))
    content = bytearray(path.read_bytes())
    content[place] = byte
    path.write_bytes(content)
    try:
        assert read_arrays(path, LIMIT)[""].tolist() == [0, 1, 2]
    except InputError as error:
        assert "damaged" in str(error)
