"""Has a release write the files in tests/data/7ac1b18. CONTRIBUTING.md says how to run it.

The TOML files there are its input, apart from fitted.toml. `read.json` is what it read in them all.
"""

import gzip
import json
import shutil
import subprocess
import tempfile
from contextlib import chdir, closing
from pathlib import Path

from compatibility import bench
from compatibility.bench import SAMPLES, run, run_json
from support import EXAMPLES, eventually, program
from support.servers import Lab
from wearline_sim.testing.broker import running_broker

RECORDS = [
    "commissioning roof --date 2019-09-13 --part-type FF300R12KE3 --group madrid",
    "commissioning store --date 2020-09-13",
    "failure store --date 2020-11-13 --device outer_igbt --cause wear-out",
    "replacement store --date 2020-11-20",
    "retirement roof --date 2021-11-01",  # which is then withdrawn
]
WRITTEN = [
    "store.json",
    "fitted.toml",
    "table.rec",
    "port.rec",
    "read.json",
    "ledger.gz",
    "*-state.[01]",
]


def write_files() -> None:
    Path("fitted.toml").write_text(run("wearline", "fit-model", EXAMPLES / "models/cycling.csv"))
    configure = "configure converter.toml --name store --serial /dev/ttyUSB0 --out store.json"
    run("wearline", *configure.split())
    settings = json.loads(Path("store.json").read_text())
    settings |= {"checkpoint": "store-state", "report_every_s": 30 * 86_400}
    Path("store.json").write_text(json.dumps(settings) + "\n")

    rows = (f"{bench.START_S + second},{40 + second % 2 * 60},50\n" for second in range(9))
    Path("table.csv").write_text("t,T1,D1\n" + "".join(rows))
    run("wearline-sim", "table.csv", "--checksum", "--save", "table.rec")
    recorder = [program("wearline-sim"), "record", "--out", "port.rec"]
    subprocess.run(recorder, input=b"t=1 T1=40\r\n# 25 \xb0C\r\nt=2 T1=100\r\n", check=True)


def write_ledger_and_checkpoints(folder: Path) -> None:
    with running_broker() as broker, closing(Lab(folder)) as lab:
        host = lab.start("wearline", "serve", "--broker", broker.url, "--ledger", "ledger")
        host.await_output("subscribed")
        for config, line, count in (
            ("roof.toml", bench.roof_line, bench.ROOF_SAMPLES),
            ("store.json", bench.store_line, bench.STORE_SAMPLES),
        ):
            bench.feed_agent(lab, folder / config, "".join(map(line, range(count))), broker.url)
        last_ms = 1000 * (bench.START_S + (bench.STORE_SAMPLES - 1) * bench.STEP_S)
        eventually(lambda: str(last_ms) in run("wearline", "fleet", "--ledger", "ledger", "--json"))
        host.stop()
    for record in RECORDS:
        run("wearline", "record", *record.split(), "--ledger", "ledger")
    last = run_json("wearline", "records", "--ledger", "ledger")[-1]
    run("wearline", "records", "--withdraw", last["id"], "--ledger", "ledger")
    Path("ledger.gz").write_bytes(gzip.compress(Path("ledger").read_bytes(), mtime=0))


def write_what_it_reads() -> None:
    point = "power_w=150000", "ambient_c=25"
    read = {
        "roof": run_json("wearline-edge", "status", "roof.toml"),
        "store": run_json("wearline-edge", "status", "store.json"),
        "records": run_json("wearline", "records", "--ledger", "ledger"),
        "losses": run_json("wearline", "losses", "converter.toml", *point),
        "fitted": run_json("wearline", "models", "fitted.toml"),
        "scenario": run("wearline-sim", "table.rec", "--scenario", "scenario.toml").splitlines(),
    }
    Path("read.json").write_text(json.dumps(read, indent=1) + "\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chdir(name):
        for path in SAMPLES.glob("*.toml"):
            shutil.copy(path, name)
        write_files()
        write_ledger_and_checkpoints(Path(name))
        write_what_it_reads()
        for pattern in WRITTEN:
            for path in Path().glob(pattern):
                shutil.copy(path, SAMPLES)


if __name__ == "__main__":
    main()
