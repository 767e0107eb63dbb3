"""Reports with chosen numbers, for testing the host without an agent."""

import json

from wearline.schema.reports import Report

YEAR_S = 365.25 * 86_400
T0_MS = 1_390_000_000_000


def device(damage, name="T1", years=1.0, **fields):
    cycle = {"swing_k": 60.0, "mean_c": 70.0, "t_on_s": 2.0} if damage else {}
    time = {"elapsed_s": years * YEAR_S, "observed_s": years * YEAR_S}
    return {"name": name, "kind": "igbt", "damage": damage, **cycle, **time, **fields}


def payload(*devices, **fields):
    header = {
        "format": 1,
        "epoch": 1,
        "sequence": 1,
        "model": "semikron-baseplate",
        "time_ms": T0_MS,
    }
    return json.dumps({**header, "devices": devices, **fields}).encode()


def report(*devices, **fields):
    return Report.model_validate_json(payload(*devices, **fields))
