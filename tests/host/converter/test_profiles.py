"""From wind, a schedule or a drive cycle to a converter's operating point."""

from pathlib import Path

import numpy as np
import pytest

from support import EXAMPLES, design, shared
from wearline.converter.mission import read_mission
from wearline.errors import InputError
from wearline.readers.times.reading import TimeOptions


def mission(path, name, **source):
    settings = design(name)
    settings["source"] |= source
    return read_mission([path], settings, {}, TimeOptions()).fields


def test_wind_speed_gives_the_cube_law_between_cut_in_and_cut_out(write):
    rows = "".join(f"{600 * i},{v},9\n" for i, v in enumerate([2, 5.5, 11, 20, 26, -999]))
    log = write("t,wind_m_s,ambient_c\n" + rows)
    fields = mission(log, "wind-100kw")
    assert fields["power_w"] == pytest.approx([0, -12_500, -1e5, -1e5, 0, np.nan], nan_ok=True)
    assert (fields["frequency_hz"][1], fields["ac_v"][1]) == (3, 200)
    lower = mission(log, "wind-100kw", logged_height_m=10, side="grid")
    assert lower["power_w"][1] == pytest.approx(12_500 * 3.7 ** (3 * 0.14))


@pytest.mark.parametrize("sign", [1, -1])
def test_scada_power_is_rectified_at_the_speed_that_makes_it(write, sign):
    rows = "".join(f"{600 * i},{sign * kw},9\n" for i, kw in enumerate([-0.3, 12.5, 100]))
    fields = mission(write("t,power_kw,ambient_c\n" + rows), "wind-100kw")
    assert fields["power_w"] == pytest.approx([0, -12_500, -1e5])
    assert fields["frequency_hz"] == pytest.approx([0, 3, 6])


@pytest.mark.parametrize(("positive", "sign"), [("discharging", 1), ("charging", -1)])
def test_a_storage_schedule_in_either_convention(write, positive, sign):
    log = write("t,power_kw,reactive_kvar,ambient_c\n0,50,-20,9\n60,-80,0,9\n")
    fields = mission(log, "storage-npc-200kw", positive=positive)
    assert list(sign * fields["power_w"]) == [50e3, -80e3]
    assert list(sign * fields["reactive_var"]) == [-20e3, 0]


def test_a_drive_cycle_takes_the_power_of_the_road_load(write):
    speeds = [0, 0, 2, *[25] * 3, 24]
    log = write("t,speed_m_s\n" + "".join(f"{t},{v}\n" for t, v in enumerate(speeds)))
    fields = mission(log, "traction-150kw")
    watts = 3**0.5 * fields["ac_v"] * fields["current_a"] * fields["power_factor"]

    def road_w(speed, acceleration):
        return (3500 * (acceleration + 9.80665 * 0.01) + 1.225 / 2 * 1.5 * speed**2) * speed

    assert watts[[1, 2, 5, 6]] == pytest.approx(
        [0, road_w(1, 2) / 0.9, road_w(25, 0) / 0.9, road_w(24.5, -1) * 0.9]
    )
    assert fields["frequency_hz"][5] == pytest.approx(200 * 90 / 55)


def test_the_wltc_runs_unedited(wearline):
    file = EXAMPLES / "converters/traction-150kw.toml"
    result = wearline("assess", shared("drive_wltc_3b.csv"), "--converter", file, "--json").json
    assert (result["duration_s"], result["coverage"], result["rejected"]) == (1800, 1, {})
    assert all(d["inverting_damage"] > 0 < d["rectifying_damage"] for d in result["devices"])


def test_one_turbine_is_chosen_from_a_scada_export(wearline):
    file = EXAMPLES / "converters/wind-100kw.toml"
    command = "assess", EXAMPLES / "profiles/scada.csv", "--converter", file
    assert "--select" in wearline(*command, code=2).err
    result = wearline(*command, "--select", "Turbine=T01", "--json").json
    assert (result["samples"], result["converter"]["limiting_device"]) == (144, "diode")


@pytest.mark.parametrize(
    ("sign", "header", "value", "field"),
    [
        (1, "Frequency (Hz)", 50, "frequency_hz"),
        (-1, "Frequency (Hz)", 50, "frequency_hz"),
        (1, "current_a", 70, "current_a"),
        (1, "reactive_kvar", 5, "reactive_var"),
    ],
)
def test_the_grids_columns_in_a_scada_log_are_set_aside(write, sign, header, value, field):
    rows = f"0,{sign * 12.5},{value},9\n600,{sign * 100},{value},9\n"
    log = write(f"t,power_kw,{header},ambient_c\n{rows}")
    read = read_mission([log], design("wind-100kw"), {}, TimeOptions())
    assert read.fields["power_w"] == pytest.approx([-12_500, -1e5])
    assert read.fields["frequency_hz"] == pytest.approx([3, 6])
    assert f"Set aside as the grid's: {field}." in " ".join(map(str, read.notes))


def test_the_machine_sides_own_log_is_taken_as_it_is(write):
    log = write("t,power_kw,frequency_hz,ambient_c\n0,-12.5,4,9\n600,-100,5,9\n")
    assert list(mission(log, "wind-100kw")["frequency_hz"]) == [4, 5]


def test_the_machine_side_rectifies_a_current_without_a_sign(write):
    log = write("t,current_a,frequency_hz,ambient_c\n0,50,4,9\n600,90,5,9\n")
    assert list(mission(log, "wind-100kw")["power_factor"]) == [-1, -1]
    with pytest.raises(InputError, match="the grid's current"):
        mission(write("t,current_a,frequency_hz,ambient_c\n0,50,50,9\n"), "wind-100kw")


def test_an_array_out_of_proportion_to_its_inverter_is_named():
    import pvlib

    year, settings = Path(pvlib.__file__).parent / "data/723170TYA.CSV", design("plant-100kw")
    for peak_w in (130, 130e6):
        with pytest.raises(InputError, match=r"source\.peak_w"):
            mission(year, "plant-100kw", peak_w=peak_w)
    settings["source"]["peak_w"] = 13e3
    assert "peak_w is 0.13 times" in str(read_mission([year], settings, {}, TimeOptions()).notes[0])


def test_a_log_of_reactive_power_alone_has_no_active_power(write):
    log = write("t,reactive_kvar,ambient_c\n0,500,9\n60,-900,9\n")
    read = read_mission([log], design("statcom-chb-1mva"), {}, TimeOptions())
    assert (list(read.fields["power_w"]), list(read.fields["reactive_var"])) == (
        [0, 0],
        [5e5, -9e5],
    )
    assert "active power is taken as zero" in " ".join(map(str, read.notes))
