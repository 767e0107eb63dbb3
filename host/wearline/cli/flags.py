"""Turns records of options into a command's flags, and keeps Python's types out of the help."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand, TyperGroup

from ..analysis.option_records import Option, options_of

Command = TypeVar("Command", bound=Callable[..., None])
_PLAIN_TYPES = {"bool": "", "str": "TEXT", "int": "N", "float": "NUMBER", "path": "PATH"}


def takes(*records: type) -> Callable[[Command], Command]:
    """Gives a command a flag for each field of the records. They arrive in its `**options`."""

    def add_flags(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        flags = [_parameter(option) for record in records for option in options_of(record)]
        vars(command)["__signature__"] = signature.replace(parameters=[*own, *flags])
        command.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return command

    return add_flags


def taken(record: type, options: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's `options` that belong to one of its records."""
    return {option.keyword: options[option.keyword] for option in options_of(record)}


def _parameter(option: Option) -> inspect.Parameter:
    flag = option.flag
    info = typer.Option(
        flag.spelling,
        metavar=flag.metavar,
        help=flag.help,
        show_default=flag.shown_default,
        rich_help_panel=option.panel,
        envvar=flag.variable,
        formats=["%Y-%m-%d"],  # if it is a date
    )
    return inspect.Parameter(
        option.keyword,
        inspect.Parameter.KEYWORD_ONLY,
        default=option.default,
        annotation=Annotated[option.kind, info],
    )


def use_plain_help(app: typer.Typer) -> None:
    """Typer would show `<bool>` beside a switch, and `<list[Path]>` beside files."""
    app.info.cls = _PlainGroup
    for command in app.registered_commands:
        command.cls = _PlainCommand
    for group in app.registered_groups:
        if group.typer_instance:
            use_plain_help(group.typer_instance)


class _PlainCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return [_with_plain_type(each, ctx) for each in super().get_params(ctx)]


class _PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return [_with_plain_type(each, ctx) for each in super().get_params(ctx)]


def _with_plain_type(parameter: Any, ctx: Any) -> Any:
    """Typer's older releases have no such method, and show plain words already."""
    if hasattr(parameter, "display_type_rich"):
        if python := re.fullmatch(
            r"<(?:list\[)?(.*?)]?>(\.\.\.)?", parameter.display_type_rich(ctx) or ""
        ):
            word = _PLAIN_TYPES.get(python[1].lower().removesuffix(" range"), python[1])
            parameter.display_type_rich = lambda ctx: word
    return parameter
