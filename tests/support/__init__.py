"""What several test files share."""

import os
import shutil
import sys
import time
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
BIN = Path(sys.executable).parent


def shared(pattern):
    """Other people's data, kept beside the checkout and never in it."""
    files = sorted((ROOT.parent / "shared/data").glob(pattern))
    if not files:
        pytest.skip(f"../shared/data/{pattern} is absent")
    return files if "*" in pattern else files[0]


def design(name):
    return tomllib.loads((EXAMPLES / f"converters/{name}.toml").read_text())


def program(name):
    path = shutil.which(name, path=f"{BIN}:{os.environ['PATH']}:/usr/sbin")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def eventually(probe, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := probe()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def semikron_nf(swing, mean, t_on):
    """AN 21-001's baseplate model as printed, apart from the product's logarithmic form."""
    from math import exp

    b = exp(-(swing - 40) / 17)
    heating = (1 + max(t_on, 0.04) ** -0.75) / (1 + 2**-0.75)
    arrhenius = exp(4.5e-20 / (1.38e-23 * (mean + 273.15)))
    return 2.9e9 * 60**b * swing ** (-4.3 - b) * arrhenius * heating
