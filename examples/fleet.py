"""From three converters' logs to a ranking, the spares to hold and a plot.

Run it anywhere: python examples/fleet.py. It writes example-fleet.sqlite and failures.html.
"""

from pathlib import Path

import wearline as wl

HERE, LEDGER = Path(__file__).parent, "example-fleet.sqlite"

day = wl.read_log(HERE / "day.csv")
logs = {
    "roof-cool": day.assign(ambient_c=day["ambient_c"] - 10),
    "roof-hot": day.assign(ambient_c=day["ambient_c"] + 15),
    "roof-shaded": day.assign(power_w=0.6 * day["power_w"]),
}
print(wl.backfill(LEDGER, logs, converter=HERE / "converters/plant-100kw.toml"))

fleet = wl.open_fleet(LEDGER)
print(fleet.to_frame()[["rank", "risk_next_year", "b10_years", "trust"]])
print(fleet.years.to_frame().head(5))
print(fleet.plan(lead_time_days=120).spares.to_frame())
fleet.figures()["failures"].write_html("failures.html")
