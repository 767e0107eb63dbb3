"""Runs the agent at boot, on an ESP32 or a Pico W. Change the pins and the network to suit.

Copy this file, agent.json, ca.der, mqtt-password.txt and wifi.txt (name and key, a line each).
"""

import sys
import time

import machine
import network
import ntptime

from wearline_edge.ports.micropython.runner import run

wlan = network.WLAN(network.STA_IF)
wlan.active(True)
with open("wifi.txt") as file:
    credentials = file.read().splitlines()[:2]
tried_at = None
# Give an IP address, since ntptime would wait for DNS. Many routers serve the time.
TIME_SERVER = None


def stay_online():
    """Called at every turn of the agent's loop; acts once a minute."""
    global tried_at
    if tried_at is not None and 0 <= time.ticks_diff(time.ticks_ms(), tried_at) < 60_000:
        return
    tried_at = time.ticks_ms()
    try:
        if not wlan.isconnected():
            wlan.connect(*credentials)
        elif time.gmtime()[0] < 2026:  # TLS needs the date. This waits for a second at most.
            ntptime.host = TIME_SERVER or wlan.ifconfig()[2]
            ntptime.settime()
    except OSError as error:
        print("network:", error)


# The buffer holds what arrives while flash is written or TLS shakes hands.
uart = machine.UART(1, 115200, tx=machine.Pin(4), rx=machine.Pin(5), rxbuf=4096, timeout=0)
time.sleep(3)  # time for Ctrl-C, since a watchdog cannot be stopped
try:
    run(
        "agent.json",
        uart=uart,
        watchdog=machine.WDT(timeout=8000),
        each_turn=stay_online,
        nameserver=lambda: wlan.ifconfig()[3],
    )
except Exception as error:  # noqa: BLE001
    sys.print_exception(error)  # and the watchdog restarts the board
