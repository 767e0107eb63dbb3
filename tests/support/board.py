"""The agent under the real `micropython` binary, loaded from compiled files."""

import subprocess
import sys

from . import ROOT


def compile_package(folder, *processor):
    subprocess.run([sys.executable, ROOT / "edge/build_mip.py", folder, *processor], check=True)
    return folder


def script(package, config, arguments=""):
    return (
        f"import sys; sys.path.insert(0, {str(package)!r})\n"
        "from wearline_edge.ports.micropython.runner import run\n"
        f"run({str(config)!r}, {arguments})\n"
    )
