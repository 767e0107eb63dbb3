#!/usr/bin/env python3
"""Give a converter's gateway an account at the broker, take it away, or list the accounts."""

import argparse
import hashlib
import json
import re
import shutil
import sys
from pathlib import Path

from credentials import (
    HERE,
    HOST_ACCOUNT,
    RELOAD,
    Refusal,
    accounts,
    hashed,
    new_password,
    put,
    run,
)

sys.path.insert(0, str(HERE.parent / "edge"))  # so that nothing need be installed

from wearline_edge.settings import name_fault

_AGENT = """\
format = 1
name = {name}
converter = "converter.toml"  # yours: put it beside this file
checkpoint = "/var/lib/wearline-edge/{label}/checkpoint"

[input]
serial = "/dev/ttyUSB0"

[mqtt]
host = "{address}"
port = 8883
username = {name}
password_file = "mqtt-password"
ca_file = "ca.pem"
"""


def gateway(options: argparse.Namespace) -> None:
    folder: Path = options.secrets
    names = list(dict.fromkeys(options.name))
    if not (folder / "mosquitto/passwords").exists():
        raise Refusal(f"{folder} has no accounts; run set_up.py first")
    if bool(names) == (options.action == "list"):
        raise Refusal(f"{options.action} takes {'no name' if names else 'one name or more'}")
    with accounts(folder) as users:
        for name in names:
            if fault := _fault(name, options.action, name in users):
                raise Refusal(f"{name[:120]!r} {fault}; nothing is changed")
        if options.action == "add":
            lines = [_add(folder, name, users) for name in names]
        elif options.action == "revoke":
            lines = [_revoke(folder, name, users) for name in names]
        else:
            lines = sorted(users.keys() - {HOST_ACCOUNT})
    if names:
        lines.append(f"It takes effect with: {RELOAD}")
    print(*lines, sep="\n")


def _fault(name: str, action: str, exists: bool) -> str | None:
    if name == HOST_ACCOUNT:
        return "is the host's account"
    if action == "revoke":
        return None if exists else "has no account"
    if exists:
        return "has an account already; for a new password, revoke it first"
    for character in name:
        code = ord(character)
        # The password file has no way to write a colon, and MQTT's text forbids the others.
        if (
            code == 0x3A
            or 0xD800 <= code < 0xE000
            or 0xFDD0 <= code < 0xFDF0
            or ~code & 0xFFFE == 0
        ):
            return f"must not contain {character!r} to be a user name at the broker"
    return name_fault(name)


def _label(name: str) -> str:
    """For a folder and a systemd unit. No two names share one, even where case does not count."""
    if re.fullmatch(r"[a-z0-9][a-z0-9-]*", name):
        return name
    plain = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40]
    return f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:12]}"


def _add(folder: Path, name: str, users: dict[str, str]) -> str:
    password, label = new_password(), _label(name)
    home, address = folder / "gateways" / label, (folder / "authority/address").read_text().strip()
    agent = _AGENT.format(name=json.dumps(name, ensure_ascii=False), label=label, address=address)
    put(home / "agent.toml", agent, private=True)
    put(home / "mqtt-password", password + "\n", private=True)
    for file in ("ca.pem", "ca.der"):
        put(home / file, (folder / "authority" / file).read_bytes(), private=True)
    users[name] = hashed(password)
    return f"{name}: copy {home} to its gateway"


def _revoke(folder: Path, name: str, users: dict[str, str]) -> str:
    del users[name]
    shutil.rmtree(folder / "gateways" / _label(name), ignore_errors=True)
    return f"{name}: revoked; its history stays in the ledger"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("add", "revoke", "list"))
    parser.add_argument("name", nargs="*", help="a converter's name in the fleet")
    run(parser, gateway)
