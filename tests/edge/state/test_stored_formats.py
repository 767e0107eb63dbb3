"""Files as an earlier release wrote them. `status.json` is what that release read in them."""

import json
import shutil
import tomllib

from support import ROOT
from support.gateway import T0, Gateway


def test_a_checkpoint_of_format_1_opens_whole_and_counts_on(tmp_path):
    shutil.copytree(ROOT / "tests/data/format-1", tmp_path, dirs_exist_ok=True)
    converter = tomllib.loads((tmp_path / "converter.toml").read_text())
    then = json.loads((tmp_path / "status.json").read_text())
    gateway = Gateway(tmp_path, name="plant", converter=converter)
    assert (gateway.report["epoch"], gateway.report["samples"]) == (then["epoch"], 40)
    for ours, theirs in zip(gateway.report["devices"], then["devices"], strict=True):
        assert theirs.items() <= ours.items()
    gateway.send(*(f"t={T0 + 60 * i} power_w={i % 2 * 1e5} ambient_c=24" for i in range(40, 44)))
    assert gateway.device["damage"] > then["devices"][0]["damage"]
    assert (gateway.device["observed_s"], gateway.report["rejected"]) == (43 * 60, {})
