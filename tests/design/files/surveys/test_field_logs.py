import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from ura_design import InputError, predict
from ura_design.files.curves.code_table import read_code_table
from ura_design.files.surveys.path_loss import read_path_loss

POWERS_DBM = (-80, -95, -110)
LOSSES_DB = (94, 109, 124)  # below 14 dBm


@pytest.fixture
def read(tmp_path):
    def read(text, column=None, reference_power_dbm=14, **options):
        (tmp_path / "log.txt").write_text(text, "utf-8")
        return read_path_loss(tmp_path / "log.txt", column, reference_power_dbm=reference_power_dbm, **options)

    return read


@given(st.lists(st.integers(-140, -60), min_size=2, max_size=9, unique=True), st.integers(-125, -100))
def test_the_signal_comes_back_from_its_rssi_and_snr(tmp_path_factory, signals_dbm, noise_dbm):
    path, signals = tmp_path_factory.mktemp("log") / "log.npz", np.array(signals_dbm)
    np.savez(path, rssi=10 * np.log10(10 ** (signals / 10) + 10 ** (noise_dbm / 10)), snr=signals - noise_dbm)
    assert read_path_loss(path, reference_power_dbm=14).values_db == pytest.approx(sorted(14 - signals))


@pytest.mark.parametrize(
    "header",
    ["rssi,snr", "RSSI (dBm),SNR (dB)", "rssi,lsnr", "rssi,loRaSNR", "PktRssi,PktSnr", "Signal strength,S/N"],
)
def test_an_rssi_beside_an_snr_is_signal_plus_noise(read, header):
    table = read(f"{header}\n-116,-10\n-100,0\n-90,\n")
    assert table.values_db == pytest.approx((104, 117.0103, 140.4139), abs=1e-4)
    assert "noise was taken out" in table.notes[0] and "1 rows have no SNR" in table.notes[0]


def test_each_rssi_takes_its_own_snr(read):
    text = "up_rssi,down_rssi,down_snr,up_snr,required_snr\n-100,-101,-10,0,-20\n"
    assert read(text, "up_rssi").values_db == pytest.approx([117.0103], abs=1e-4)
    assert read("up_rssi,down_rssi,down_snr\n-100,-101,-10\n", "up_rssi").values_db == (114,)
    with pytest.raises(InputError, match="several columns could be the SNR"):
        read("rssi,snr_a,snr_b\n-100,0,-10\n")


@pytest.mark.parametrize(
    ("name", "note"), [("rsrp", None), ("signal_rssi", "signal alone"), ("rx_power", "call it RSSI")]
)
def test_a_power_of_the_signal_alone_stays(read, name, note):
    table = read(f"{name},snr\n-116,-10\n")
    assert table.values_db == (130,)
    assert note in table.notes[0] if note else not table.notes


@pytest.mark.parametrize("name", ["Level", "esp", "Signal (dBm)", "RxLev", "Q"])
def test_two_columns_that_could_be_the_received_power_are_a_question(read, name):
    text = f"{name},RSSI\n-80,-61\n-95,-77\n-110,-90\n"
    with pytest.raises(InputError, match="could each be meant; pick one with --path-loss-column"):
        read(text)
    assert read(text, name).values_db == LOSSES_DB


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("noise", (-117, -115, -119)),
        ("power_dbm", (14, 12, 14)),
        ("x", (-97.1, -97.2, -97.3)),
        ("channel_rssi", POWERS_DBM),
    ],
)
def test_other_columns_raise_no_question(read, name, values):
    rows = "".join(f"{power},{value}\n" for power, value in zip(POWERS_DBM, values, strict=True))
    assert read(f"rssi,{name}\n{rows}").values_db == LOSSES_DB


def test_arrays_raise_the_same_question(tmp_path):
    savemat(tmp_path / "a.mat", {"rssi": [-61, -77, -90], "level": POWERS_DBM, "map": np.ones((4, 4))})
    with pytest.raises(InputError, match="could each be meant; pick one with --path-loss-variable"):
        read_path_loss(tmp_path / "a.mat", reference_power_dbm=14)


@pytest.mark.parametrize(
    "marker", [-200, -999, -999.9, -32768, 2147483647, 0, -1, 99, 127, 255, -174, "-inf", "No signal", "9.91e37"]
)
def test_markers_for_no_signal_are_skipped_and_counted(read, marker):
    table = read(f"id,rsrp\n1,{marker}\n2,-80\n3,-95\n4,-110\n5,{marker}\n")
    assert (table.values_db, table.rows_used, table.rows_skipped) == (LOSSES_DB, 3, 2)
    assert "skipped 2 of 5" in table.notes[0] and "not covered" in table.notes[0]


@pytest.mark.parametrize("marker", [999, -9999, 250, -1, 0])
def test_markers_among_losses(read, marker):
    table = read(f"pl\n{marker}\n94\n109\n124\n{marker}\n", reference_power_dbm=None)
    assert (table.values_db, table.rows_skipped, table.was_gain) == (LOSSES_DB, 2, False)


def test_what_could_be_measured_is_no_marker(read):
    assert read("rsrp\n-156\n-160\n-100\n0\n-4\n", reference_power_dbm=46).rows_used == 5
    with pytest.raises(InputError, match="row 2: 35 is no received power"):
        read("rsrp\n35\n41\n52\n")


def test_a_result_says_that_places_are_not_covered(tmp_path):
    (tmp_path / "log.csv").write_text("rsrp,users\n-80,3\n-200,5\n-95,1\n")
    result = predict(users=20, path_loss_file=tmp_path / "log.csv", reference_power_dbm=14)
    assert result.scenario.path_loss_table.shares == pytest.approx((0.75, 0.25))
    assert "(-200); those places are not covered" in result.warnings[0]


@pytest.mark.parametrize(
    ("unit", "one_mw"), [("mW", 1), ("W", 1e-3), ("µW", 1e3), ("nW", 1e6), ("pW", 1e9), ("dBW", None)]
)
@pytest.mark.parametrize(
    "form", ["rx_power_{u}\n{v}", "id;RSSI [{u}]\n7;{v}", "id,rssi\n,{u}\n7,{v}", "rssi\n{v} {u}", "id,rssi\na,{v}{u}"]
)
def test_powers_in_other_units(read, unit, one_mw, form):
    header, _, row = form.rpartition("\n")
    values = [one_mw * 10 ** (power / 10) if one_mw else power - 30 for power in POWERS_DBM]
    text = "\n".join([header.format(u=unit), *(row.format(u=unit, v=value) for value in values)])
    assert read(text).values_db == pytest.approx(LOSSES_DB)


def test_watts_in_arrays_keep_their_digits_and_need_their_unit(tmp_path, read):
    np.savez(tmp_path / "a.npz", power_w=np.float32([1e-11, 10**-12.5, 1e-14, 0]))
    table = read_path_loss(tmp_path / "a.npz", reference_power_dbm=14)
    assert (table.values_db, table.rows_skipped) == (pytest.approx(LOSSES_DB), 1)
    assert read("rssi_nw\n-80\n-95\n-110\n").values_db == LOSSES_DB
    with pytest.raises(InputError, match="seems to hold watts"):
        read("rx_power\n1e-11\n3e-13\n")
    with pytest.raises(InputError, match="give --reference-power-dbm"):
        read("rx_power_mw\n1e-8\n", reference_power_dbm=None)


@pytest.mark.parametrize("gap", [",", ";", "\t", " "])
@pytest.mark.parametrize("lost", range(3))
@pytest.mark.parametrize("end", ["", ","])
def test_a_short_row_is_never_read_from_a_shifted_column(read, gap, lost, end):
    short = ["09:03", "7", "-99", "-104", "3"]
    del short[lost]
    rows = ["09:00,7,-80,-101,6", "09:01,7,-95,-107,8", ",".join(short), "09:04,9,-110,-112,2"]
    table = read("\n".join(["time,sf,rssi,noise,hops", *(row + end for row in rows)]).replace(",", gap))
    assert (table.values_db, table.rows_skipped) == (LOSSES_DB, 1)
    assert table.notes == ("skipped 1 rows with too few fields, namely 4",)


@pytest.mark.parametrize("last", ["indoor", "7"])
def test_a_row_that_clearly_lost_only_its_end_is_read(read, last):
    table = read(f"id,rssi,floor\n1,-80,{last}\n2,-95\n3,-110,{last}\n")
    assert (table.values_db, table.notes) == (LOSSES_DB, ())


def test_a_header_that_is_longer_than_every_row_draws_a_note(read):
    assert "fewer fields than the header" in read("id,rssi,remark\n1,-80\n2,-95\n").notes[0]


def test_a_short_row_is_no_point_of_a_curve(tmp_path):
    (tmp_path / "code.csv").write_text("run,ebn0,fer,ber\n1,0,0.5,0.1\n1,0.1,0.01\n1,2,0.01,0.001\n")
    table = read_code_table(tmp_path / "code.csv")
    assert (table.axis_db, table.error) == ((0, 2), (0.5, 0.01)) and "from row 3" in table.notes[0]
    (tmp_path / "code.csv").write_text("ebn0,fer_a,fer_b\n1,0.5,0.9\n2,0.1,0.4\n3,0.01\n")
    assert read_code_table(tmp_path / "code.csv", curve="fer_a").error == (0.5, 0.1, 0.01)
