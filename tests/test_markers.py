"""The markers that `make check` chooses by."""

import subprocess
import sys

from support.markers import TESTS, listed_as_slow


def test_each_test_that_is_listed_as_slow_exists():
    for entry in listed_as_slow():
        path, name = entry.split("::")
        assert f"def {name}(" in (TESTS / path).read_text(), f"renew {entry} in tests/slow.txt"


def test_a_test_is_marked_by_what_it_calls():
    def chosen(marker, *files):
        command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-m", marker, *files]
        listed = subprocess.run(command, cwd=TESTS, capture_output=True, text=True).stdout
        return {line.split("::")[0].rpartition("/")[2] for line in listed.split() if "::" in line}

    files = "deploy/test_broker.py", "edge/test_portable.py", "edge/inputs/test_checks.py"
    assert chosen("services", *files) == {"test_broker.py"}
    assert chosen("micropython", *files) == {"test_portable.py"}
    assert chosen("shared_data", *files) == {"test_checks.py"}
