"""`wearline serve`."""

import logging
import os
import signal
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..errors import InputError
from . import fleet_options as shared
from . import options
from .fleet_options import setting

if TYPE_CHECKING:
    from ..service.server import Server

Http = Annotated[
    str | None,
    setting(
        "HTTP",
        "Where the page and the API listen, or off. By default 127.0.0.1:8750; any address but "
        "loopback needs WEARLINE_HTTP_TOKEN.",
        "Web",
    ),
]


def serve(
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    broker: Annotated[
        str,
        setting(
            "BROKER",
            "mqtt://user@host:port, or mqtts:// for TLS. The password is WEARLINE_MQTT_PASSWORD.",
            "MQTT",
        ),
    ] = "mqtt://localhost:1883",
    ca_file: Annotated[
        str | None, setting("CA_FILE", "The broker's certificate authority.", "MQTT")
    ] = None,
    prefix: shared.Prefix = "wearline",
    influx_url: shared.InfluxUrl = None,
    influx_bucket: shared.InfluxBucket = None,
    influx_org: shared.InfluxOrg = "-",
    influx_database: shared.InfluxDatabase = None,
    http: Http = None,
    refresh: Annotated[
        float, Option(min=0, metavar="SECONDS", help="The least time between forecasts.")
    ] = 5.0,
    silent_after: Annotated[
        float, Option(min=0, metavar="HOURS", help="So long without a report is silence.")
    ] = 36.0,
    thin: Annotated[
        bool, Option("--thin", envvar="WEARLINE_THIN", help="Thin old history, as `thin` does.")
    ] = False,
    system: options.SystemFile = None,
    scheduler: shared.Scheduler = None,
    learn: shared.Learn = None,
    model_error: shared.ModelError = 10.0,
    other_rate: shared.OtherRate = 0.05,
    use: shared.Use = None,
    samples: options.Samples = 10_000,
    variation: options.Variation = 0.05,
    tolerance: options.Tolerance = None,
    seed: options.Seed = 0,
) -> None:
    """Collect agents' reports, keep forecasts fresh, show them, and write both to InfluxDB."""
    from wearline_edge.ports.cpython.broker import PASSWORD_VARIABLE, broker_from_url

    from ..service.cluster import mapper_for
    from ..service.server import Server

    influx = shared.influx_settings(influx_url, influx_bucket, influx_org, influx_database)
    password_file = os.environ.get(f"{PASSWORD_VARIABLE}_FILE") or None
    address = broker_from_url(broker, ca_file=ca_file, prefix=prefix, password_file=password_file)
    sampling = samples, variation, seed, tolerance
    settings = shared.fleet_settings(sampling, system, None, learn, model_error, use, other_rate)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    with mapper_for(scheduler) as mapper, ExitStack() as stack:
        server = Server(ledger, address, influx, settings, refresh, silent_after, thin, mapper)
        if url := start_page(stack, server, http):
            logging.getLogger("wearline").info("the page is at %s", url)
        run_until_stopped(server)


def start_page(stack: ExitStack, server: "Server", http: str | None) -> str | None:
    """Several hosts may share a machine, so a default port that is taken is no reason to stop."""
    if http == "off":
        return None
    from ..web.app import DEFAULT_ADDRESS, listen, serving

    token = shared.secret("WEARLINE_HTTP_TOKEN")
    try:
        listener = stack.enter_context(listen(http or DEFAULT_ADDRESS, token))
    except OSError as error:
        fault = f"cannot listen at {http or DEFAULT_ADDRESS}: {os.strerror(error.errno or 0)}"
        if http:
            raise InputError(fault) from None
        logging.getLogger("wearline").warning(
            "%s; there is no page unless --http gives a port", fault
        )
        return None
    return stack.enter_context(serving(server, listener, token))


def run_until_stopped(server: "Server") -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: server.stopping.set())
    server.run()
