"""The profiles that the benchmarks run on."""

from support import ROOT, design
from wearline.converter.mission import read_mission
from wearline.demo.members import FLEET
from wearline.readers.times.reading import TimeOptions

DATA = ROOT.parent / "shared/data"


def weather_years():
    for member in FLEET:
        converter = member.converter()
        yield (
            member.name,
            converter,
            read_mission([member.weather_path], converter, {}, TimeOptions()),
        )


def measured_years():
    if not DATA.is_dir():
        print("../shared/data is absent, so the measured profiles are left out")
        return
    converter, files = design("rooftop-3kw"), sorted(DATA.glob("pv_upm_madrid_2014_*"))
    for number in (1, 9, 11, 12):
        columns = {"power_w": f"P_AC({number}(47596))", "sink_c": f"T_WR({number}(47596))"}
        yield f"madrid-{number}", converter, read_mission(files, converter, columns, TimeOptions())
    power, weather = sorted(DATA.glob("pv_system50_*"))
    yield "system-50", converter, read_mission([power], converter, {}, TimeOptions(), weather)
