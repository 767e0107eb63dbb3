"""What the simulator's commands share: flags from records, plain help, and exit code 2."""

import inspect
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from typer import Typer
from typer.core import TyperCommand

from wearline import InputError
from wearline_edge.settings import ConfigError


def command(action: Callable[..., None]) -> Typer:
    """Makes a command of a function. A parameter that is a record gives a flag for each field."""
    parameters = inspect.signature(action).parameters.values()

    def call(**given: Any) -> None:
        action(*(_value(each, given) for each in parameters))

    flags = [flag for each in parameters for flag in _flags(each)]
    vars(call)["__signature__"] = inspect.Signature(flags)
    call.__annotations__ = {flag.name: flag.annotation for flag in flags}
    app = Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command(action.__name__, cls=_PlainCommand, help=action.__doc__, no_args_is_help=True)(call)
    return app


def _flags(parameter: inspect.Parameter) -> list[inspect.Parameter]:
    if not is_dataclass(parameter.annotation):
        return [parameter.replace(kind=parameter.KEYWORD_ONLY)]
    return [
        parameter.replace(
            name=field.name,
            kind=parameter.KEYWORD_ONLY,
            default=field.default,
            annotation=field.type,
        )
        for field in fields(parameter.annotation)
    ]


def _value(parameter: inspect.Parameter, given: Mapping[str, Any]) -> Any:
    if not is_dataclass(parameter.annotation):
        return given[parameter.name]
    record: Any = parameter.annotation
    return record(**{field.name: given[field.name] for field in fields(record)})


class _PlainCommand(TyperCommand):
    """Shows a flag's metavar or nothing, where Typer would show `<bool>` or `<list[Path]>`."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters: list[Any] = super().get_params(ctx)
        for parameter in parameters:
            parameter.display_type_rich = lambda ctx, shown=parameter.metavar: shown
        return parameters


def run(app: Typer, name: str) -> None:
    """If the input is at fault, the command ends with one line and exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console must not choke on a degree sign
            stream.reconfigure(errors="replace")
    try:
        app(prog_name=name)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, ConfigError, OSError) as error:
        from wearline.views.text.terminal import printable

        filename = getattr(error, "filename", None)
        cause = f"{filename}: {getattr(error, 'strerror', '')}" if filename else str(error)
        print(printable(f"{name}: {cause}"), file=sys.stderr)
        sys.exit(2)
