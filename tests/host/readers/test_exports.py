"""What portals and loggers export: several inverters, several files, units, and weather."""

import gzip
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pvlib
import pytest

from support import EXAMPLES, design, samples, shared
from wearline.converter.mission import read_mission
from wearline.errors import InputError
from wearline.readers.tables.reading import read_table
from wearline.readers.times.reading import TimeOptions

CONVERTERS = EXAMPLES / "converters"


def mission(*paths, name="plant-100kw", mapping=None, source=None, weather=None, **options):
    settings = design(name)
    settings["source"] |= source or {}
    return read_mission(paths, settings, mapping or {}, TimeOptions(**options), weather)


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def two(header, labels=("east", "west"), apart_s=1, second=range(40)):
    """Two inverters that warm up steadily, 20 K apart. Each alone has half a cycle."""
    rows = [(600 * i, labels[0], 40 + i / 4) for i in range(40)]
    rows += [(600 * i + apart_s, labels[1], 60 + i / 4) for i in second]
    return table(f"time,{header},tj", sorted(rows, key=lambda row: row[0]))


MIXED = {
    "Inverter SN=east": two("Inverter SN", second=range(50, 60)),
    "WTG=1": two("WTG", (1, 2)),
    "Dach=east": two("Dach"),
    "Roof=east": two("Roof", apart_s=0, second=range(3)),
    "Tag=east": two("Tag", second=range(0, 40, 4)),
    "k=1": two("k", (1, 2), apart_s=300),
    "Inverter=A": table(
        "time,Inverter,tj", [(i, {0: "A", 40: "B"}.get(i, ""), i) for i in range(80)]
    ),
    "Modbus address=3": two("Modbus address", (3, 4)),
}


@pytest.mark.parametrize("choice", MIXED)
def test_several_inverters_are_never_one_series(wearline, write, choice):
    command = "cycles", write(MIXED[choice]), "--column", "tj"
    assert f"--select '{choice}'" in wearline(*command, code=2).err
    assert "40 samples, 0.5 cycles" in wearline(*command, "--select", choice).words


def test_inverters_without_a_name_are_noticed_too(wearline, write):
    def unnamed(text):
        return write(text.replace(",east", "").replace(",west", "").replace(",x", ""))

    rows = [(3600 * i, 40) for i in range(100)] + [(3600 * i, 60) for i in range(50, 56)]
    assert "several inverters" in wearline("cycles", write(table("t,tj", rows)), code=2).err
    assert "groups of 2" in wearline("cycles", unnamed(two("x"))).err


def test_files_of_different_inverters_are_not_one_history(wearline, write):
    a, b = (
        write(table("time,SN,tj", [(start + i, name, 40 + i) for i in range(3)]), name)
        for start, name in ((0, "A"), (10, "B"))
    )
    assert "'SN' names several" in wearline("cycles", a, b, code=2).err
    chosen = wearline("cycles", a, b, "--select", "SN=B")
    assert "3 samples" in chosen.words and "has no row with SN=B" in " ".join(chosen.err.split())
    assert "6 samples" in wearline("cycles", a, b, "--select", "SN=*").words


@pytest.mark.parametrize(("header", "labels"), [("state", "AB"), ("pulse", ("heat", "cool"))])
def test_a_bench_that_alternates_is_one_series(wearline, write, header, labels):
    assert "80 samples, 39.5 cycles" in wearline("cycles", write(two(header, labels))).words


def test_a_sheet_is_chosen_after_the_files_name(wearline, write):
    path = write(samples.workbook(a=[[1], [2]], **{"Inv #2": [[3], [9], [3]]}), "book #1.xlsx")
    assert "6,6,0.5" in wearline("cycles", f"{path}#Inv #2", "--csv").out
    assert "no sheet 'c'" in wearline("cycles", f"{path}#c", code=2).err


def test_a_stray_cell_far_out_is_refused_before_it_fills_the_memory(wearline, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    assert "XFD1048576" in wearline("cycles", tmp_path / "far.xlsx", code=2).err


@pytest.mark.parametrize(
    ("name", "page"),
    [("散热器温度(℃)", "gbk"), ("内部温度(℃)", "cp932"), ("Температура радиатора", "cp1251")],
)
def test_headers_in_other_code_pages(write, name, page):
    assert read_table(write(f"t,{name}\n0,1\n".encode(page))).names == ["t", name]


def test_a_repeated_header_is_chosen_by_its_number(wearline, write):
    assert (
        "\n7,5.5" in wearline("cycles", write("t,x,x\n0,1,2\n1,1,9\n"), "--column", 3, "--csv").out
    )


def test_any_row_of_a_stacked_header_names_a_column(wearline, write):
    text = (
        "sep=;\n;SN: 21;SN: 21\n;21;21\n;Total yield;Power\n;Counter;Analog\ndd.MM.yyyy HH:mm;kWh;kW\n"
        "13.01.2024 10:00;1,000;1,250\n13.01.2024 10:05;2,000;4,250\n"
    )
    assert "\n3,2.75,0.5,300" in wearline("cycles", write(text), "--column", "Power", "--csv").out


def test_a_row_number_is_not_a_time(wearline, write):
    path = write(",tj\n0,40\n1,50\n2,40\n")
    assert "--step" in wearline("assess", path, "--tj", "tj", code=2).err


def day(date, hours=range(0, 24, 4)):
    return [(f"{date} {hour:02}:00", 1000, 20) for hour in hours]


def first_day(history):
    return str(history.time_us[:1].astype("M8[us]").astype("M8[D]")[0])


def test_day_against_month_is_settled_by_all_files_or_by_an_unbroken_log(write):
    header = "time,power_w,ambient_c"
    a, b, c = (write(table(header, day(f"03/{d}/2024")), d) for d in ("04", "05", "15"))
    assert first_day(mission(a, c)) == first_day(mission(a, b)) == "2024-03-04"
    assert "--day-first overrides" in " ".join(map(str, mission(a, b).notes))
    assert first_day(mission(a, b, day_first=True)) == "2024-04-03"
    named = write(table("time (MM/DD/YYYY),power_w,ambient_c", day("03/04/2024")))
    assert first_day(mission(named)) == "2024-03-04"
    with pytest.raises(InputError, match="--day-first or --month-first"):
        mission(a, write(table(header, day("03/09/2024"))))


@pytest.mark.parametrize(
    ("header", "stamp", "zone"),
    [
        ("Time (UTC+01:00)", "2025-10-26 01:30", "Asia/Tokyo"),
        ("time_utc", "2025-10-26 00:30", "Asia/Tokyo"),
        ("time", "2025-10-26 02:30 DST", "Europe/Berlin"),
        ("time", "202510260130", "+01:00"),
        ("time", "26.10.2025 02:30 GMT+2", None),
    ],
)
def test_stamps_are_placed_in_their_zone(write, header, stamp, zone):
    read = mission(write(f"{header},power_w,ambient_c\n{stamp},1,20\n"), timezone=zone)
    assert read.time_us[0] == datetime(2025, 10, 26, 0, 30, tzinfo=UTC).timestamp() * 1e6


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("ac_power_kw_1137", "1.5"),
        ("ActivePowerKW", "1.5"),
        ("Pac (kVA)", "1.5"),
        ("P (MW)", "0.0015"),
        ("P (mW)", "1500000"),
        ("Pac (0.1kW)", "15"),
        ("Power", "1.5 kW"),
    ],
)
def test_units_of_power(write, header, cell):
    read = mission(write(f"t,{header},ambient_c\n0,{cell},20\n"))
    assert read.fields["power_w"] == pytest.approx([1500])


def test_a_sentinel_in_a_power_column_is_no_power(write):
    rows = [(i, w, 20) for i, w in enumerate([0, 50_000, -9999, 65_535, 90_000])]
    read = mission(write(table("t,power_w,ambient_c", rows)))
    assert read.fields["power_w"] == pytest.approx([0, 5e4, np.nan, 65_535, 9e4], nan_ok=True)
    assert "1 values of -9999" in " ".join(map(str, read.notes))


def test_cycles_and_assess_drop_the_same_readings(wearline, write):
    values = [50, 51, 52, 0, 51, 200, 52, -3276.8, 53]
    path = write(table("t,Heatsink (°C)", [(900 * i, v) for i, v in enumerate(values)]))
    for command in (("cycles", path), ("assess", path, "--tj", "Heatsink", "--json")):
        notes = " ".join(wearline(*command).err.split())
        assert "1 out of range, 1 zeros of a sleeping inverter, 1 spikes" in notes
        assert notes.count("15 min") == notes.lower().count("passing clouds") == 1
    assert "lower bound" in notes


def by_pvlib(tilt_deg):
    """The sunny day's power, from pvlib's own model chain."""
    frame = pd.DataFrame(samples.sunny_day(), columns=["time", "ghi", "dni", "dhi"])
    frame = frame.set_index("time").tz_localize("UTC").assign(temp_air=20, wind_speed=1)
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=tilt_deg,
        surface_azimuth=180,
        module_parameters={"pdc0": 130e3, "gamma_pdc": -0.004},
        inverter_parameters={"pdc0": 100e3 / 0.96},
        temperature_model_parameters={"u0": 25, "u1": 6.84},
    )
    chain = pvlib.modelchain.ModelChain(
        system,
        pvlib.location.Location(45, 0, altitude=0),
        aoi_model="no_loss",
        spectral_model="no_loss",
    )
    return chain.run_model(frame).results.ac.to_numpy()


SITE = {"latitude_deg": 45, "longitude_deg": 0}
STATION = table("time,GHI,DNI,DHI,temp_air", [(*row, 20) for row in samples.sunny_day(-7)])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (samples.nsrdb(), {}),
        (samples.nsrdb(zone_h=-7).replace(",", ";").replace(".", ","), {}),
        (samples.pvgis_year(), {}),
        (samples.pvgis_year().replace(",", ";").replace(".", ","), {}),
        (samples.pvgis_year(as_json=True), {}),
        (STATION, {"source": SITE, "timezone": "-07:00"}),
    ],
    ids=["NSRDB", "NSRDB in German", "PVGIS", "PVGIS in German", "PVGIS JSON", "station"],
)
def test_each_kind_of_weather_gives_the_power_of_pvlibs_chain(write, content, options):
    read = mission(write(content), **options)
    assert read.fields["power_w"] == pytest.approx(by_pvlib(25), abs=20)
    assert set(read.fields["ambient_c"]) == {20}


def test_irradiance_is_tilted_only_if_it_is_horizontal(write):
    flat, tilted = (mission(write(samples.pvgis_series(s))).fields["power_w"] for s in (25, 0))
    assert flat.sum() == pytest.approx(by_pvlib(0).sum(), rel=0.02)
    assert tilted.sum() == pytest.approx(by_pvlib(25).sum(), rel=0.04)  # Erbs guesses the diffuse


def test_the_sun_is_not_placed_on_a_guess(write):
    assert "lie flat" in " ".join(map(str, mission(write(STATION)).notes))
    with pytest.raises(InputError, match="give --timezone"):
        mission(write(STATION), source=SITE)
    with pytest.raises(InputError, match="falls at night"):
        mission(write(STATION), source=SITE, timezone="UTC")


def test_an_epw_file_saved_by_a_spreadsheet(write):
    saved = "".join(line + ",,\r\n" for line in samples.epw().splitlines())
    read = mission(write(saved.replace(",", ";").replace(".", ",")))
    assert list(read.fields["power_w"]) == list(mission(write(samples.epw())).fields["power_w"])
    assert list(read.fields["ambient_c"]) == [hour / 2 for hour in range(24)]


def test_the_months_of_a_typical_year_stay_in_order(wearline, write):
    days = [datetime(2023, 1, 1) + timedelta(days=i) for i in range(365)]
    rows = [(t.replace(year=2000 + t.month * 5 % 12), i) for i, t in enumerate(days)]
    counted = wearline("cycles", write(table("time,x", rows)), "--csv")
    (cycle,) = np.loadtxt(counted.out.splitlines()[1:], delimiter=",", ndmin=2)
    assert cycle == pytest.approx([364, 182, 0.5, 364 * 86_400], rel=0.01)  # one rise, all year


SINK, INSIDE = ("--map", "sink_c=INVTemp"), ("--map", "sink_c=Internal temperature")
# Rows and days as the files' publishers, pandas or a spreadsheet give them.
REAL = {
    "inv_growatt_max_01.csv": ("tight-130kw", SINK, 1277, 2),
    "inv_growatt_max_raw.xls.gz": ("tight-130kw", SINK, 687, 2),
    "inv_huawei_uef_2024_09.xlsx": ("plant-100kw", INSIDE, 3208, 29),
    "inv_huawei_foulum_2023_04.xlsx": (
        "plant-100kw",
        (*INSIDE, "--select", "ManageObject=Logger-1/INV-1-TBF"),
        549,
        2,
    ),
    "pv_india_plant1_weather_15min.csv": ("plant-100kw", (), 3182, 34),
    "pv_nrel_RSF_II_15min.csv": ("plant-100kw", ("--map", "power_w=inv2_ac_power_w__1047"), 480, 5),
    "pv_upm_madrid_2014_02.parquet": (
        "rooftop-3kw",
        ("--map", "power_w=P_AC(1(47596))", "--map", "sink_c=T_WR(1(47596))"),
        8053,
        29,  # its last row is dated a day late
    ),
    "wind_res_homer_10min.parquet": (
        "wind-100kw",
        ("--select", "TurbineName=HMR_T01", "--map", "wind_m_s=WindSpeedMean"),
        4464,
        31,
    ),
    "wx_amsterdam_iwec.epw": ("plant-100kw", (), 8760, 365),
    "wx_midc_20181014_1min.txt": ("plant-100kw", (), 1440, 1),
    "wx_psm3_2017_30min.csv": ("plant-100kw", (), 17_520, 365),
    "wx_pvgis_tmy_45_8.csv": ("plant-100kw", (), 8760, 365),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files_go_in_unedited(wearline, name):
    converter, options, rows, days = REAL[name]
    command = "assess", shared(name), "--converter", CONVERTERS / f"{converter}.toml", *options
    result = wearline(*command, "--samples", 1000, "--json").json
    assert (result["samples"], round(result["duration_s"] / 86_400)) == (rows, days)
    if "uef" in name:
        assert result["rejected"] == {"sleeping_zero": 153}


def test_two_years_of_power_without_a_temperature():
    path = shared("pv_enerpos_reunion_2y_10min.txt.gz")
    with gzip.open(path) as file:
        logged = pd.read_csv(file, sep=";")["pv_power_W"]
    assert np.nansum(mission(path, source={"ambient_c": 25}).fields["power_w"]) == logged.sum()
