"""Options of the commands that work on a ledger."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import InputError

if TYPE_CHECKING:
    from ..fleet.fleet import Settings
    from ..store.influx import InfluxSettings

_LEARNING = "Learning from the field"
TOKEN_VARIABLE = "WEARLINE_INFLUX_TOKEN"


def setting(name: str, text: str, panel: str) -> Any:
    return Option(envvar=f"WEARLINE_{name}", help=text, rich_help_panel=panel)


Learn = Annotated[
    bool | None,
    Option(
        "--learn/--no-learn",
        help="Calibrate by failures and survivors. By default, once there is a field record.",
        show_default=False,
        rich_help_panel=_LEARNING,
    ),
]
ModelError = Annotated[
    float,
    Option(
        metavar="FACTOR",
        help="Before any record, the life model is within this factor with a probability of 90 %. "
        "1 leaves only the scatter between parts, as in the papers.",
        rich_help_panel=_LEARNING,
    ),
]
OtherRate = Annotated[
    float,
    Option(
        metavar="PER_YEAR",
        help="Before any record, how often a converter fails of other causes than wear-out.",
        rich_help_panel=_LEARNING,
    ),
]
AsOf = Annotated[
    datetime | None,
    Option(
        formats=["%Y-%m-%d"],
        metavar="DATE",
        help="Forecast from the end of this day, with what was known by then. By default, from today.",
    ),
]
Use = Annotated[
    list[str] | None,
    Option(
        metavar="[NAME=]FACTOR",
        help="A scenario: all, a group or a converter will wear so many times as fast. Repeatable.",
        rich_help_panel=_LEARNING,
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS",
        envvar="WEARLINE_SCHEDULER",
        help="Work on this Dask cluster, such as tcp://host:8786.",
    ),
]
Prefix = Annotated[str, setting("PREFIX", "The topic that this fleet reports under.", "MQTT")]
InfluxUrl = Annotated[
    str | None,
    setting(
        "INFLUX_URL", f"Such as http://localhost:8086. The token is {TOKEN_VARIABLE}.", "InfluxDB"
    ),
]
InfluxBucket = Annotated[
    str | None, setting("INFLUX_BUCKET", "For InfluxDB 1.8, 2 and 3.", "InfluxDB")
]
InfluxOrg = Annotated[str, setting("INFLUX_ORG", "For InfluxDB 2.", "InfluxDB")]
InfluxDatabase = Annotated[
    str | None, setting("INFLUX_DATABASE", "For InfluxDB before 1.8.", "InfluxDB")
]


def secret(variable: str) -> str | None:
    """From the variable, or from the file that `VARIABLE_FILE` names."""
    if path := os.environ.get(f"{variable}_FILE"):
        try:
            return Path(path).read_text(encoding="utf-8-sig").strip() or None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", "it is not UTF-8 text")
            raise InputError(f"{variable}_FILE: cannot read {path}: {cause}") from None
    return os.environ.get(variable, "").strip() or None


def influx_settings(
    url: str | None, bucket: str | None, org: str, database: str | None
) -> "InfluxSettings | None":
    if not url:
        if bucket or database:
            raise InputError("--influx-bucket and --influx-database need --influx-url")
        return None
    from ..store.influx import InfluxSettings

    return InfluxSettings(url, bucket, org, database, secret(TOKEN_VARIABLE))


def end_of_day_ms(day: datetime | None) -> int | None:
    if day is None:
        return None
    if not 1971 <= day.year <= 2200:
        raise InputError(f"--as-of {day.date()}: give a year from 1971 to 2200")
    return round((day.replace(tzinfo=UTC) + timedelta(days=1)).timestamp() * 1000) - 1


def fleet_settings(
    monte_carlo: tuple[int, float, int, list[str] | None] = (10_000, 0.05, 0, None),
    system: Path | None = None,
    model: str | None = None,
    learn: bool | None = None,
    model_error: float = 10.0,
    use: list[str] | None = None,
    other_rate: float = 0.05,
) -> "Settings":
    """`monte_carlo` is the samples, the variation, the seed and the tolerances."""
    from ..fleet.fleet import Settings
    from ..lifetime.monte_carlo import MonteCarlo
    from ..system.model.file import Model
    from ..wear.models import life_model

    uses = {}
    for text in use or ():
        name, _, factor = text.rpartition("=")
        try:
            uses[name] = float(factor)
        except ValueError:
            uses[name] = 0.0
        if not 0.001 <= uses[name] <= 1000:
            raise InputError(f"--use {text}: the factor must be a number from 0.001 to 1000")
    return Settings(
        MonteCarlo(*monte_carlo[:3], tuple(monte_carlo[3] or ()), model_error),
        Model(system) if system else None,
        life_model(model).name if model else None,
        learn,
        uses,
        other_rate,
    )
