"""Records of options, whose fields are both a library call's keywords and a command's flags."""

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from datetime import date, datetime
from pathlib import PurePath
from typing import Any, TypeVar, get_args

from ..errors import InputError

OptionRecord = TypeVar("OptionRecord")


@dataclass(frozen=True)
class Flag:
    """How a field is spelt and explained on the command line."""

    spelling: str
    metavar: str | None
    help: str
    shown_default: str | bool = True
    variable: str | None = None  # of the environment, which only the command reads


@dataclass(frozen=True)
class Option:
    keyword: str
    kind: Any
    default: Any
    flag: Flag
    panel: str | None  # of the help


def options_of(record: Any) -> Iterator[Option]:
    """Each field is `Annotated` with a `Flag`, or is itself such a record."""
    for field in fields(record):
        if is_dataclass(field.type):
            yield from options_of(field.type)
        else:
            kind, flag = get_args(field.type)
            yield Option(field.name, kind, field.default, flag, getattr(record, "panel", None))


def from_keywords(record: type[OptionRecord], keywords: Mapping[str, Any]) -> OptionRecord:
    """A keyword that is None takes its default."""
    known = {option.keyword: option for option in options_of(record)}
    for keyword in keywords:
        if keyword not in known:
            near = difflib.get_close_matches(keyword, known, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"there are {', '.join(known)}"
            raise InputError(f"no option {keyword!r}; {hint}")
    given = {
        keyword: _checked(known[keyword], value)
        for keyword, value in keywords.items()
        if value is not None and value is not known[keyword].default
    }
    built: OptionRecord = _build(record, given)
    return built


def _build(record: Any, given: Mapping[str, Any]) -> Any:
    values = {f.name: _build(f.type, given) for f in fields(record) if is_dataclass(f.type)}
    own = {f.name: given[f.name] for f in fields(record) if f.name in given.keys() - values.keys()}
    return record(**values, **own)


def _checked(option: Option, value: Any) -> Any:
    """A list of texts may also be one text, or a dictionary in place of `KEY=VALUE` texts."""
    from pydantic import TypeAdapter, ValidationError  # which `--help` must not wait for

    if option.kind == list[str] | None:
        if isinstance(value, Mapping):
            return [f"{key}={each}" for key, each in value.items()] or None
        is_one = isinstance(value, str) or not hasattr(value, "__iter__")
        return [str(each) for each in ([value] if is_one else value)] or None
    if option.kind in (str, str | None) and isinstance(value, PurePath):  # a model file
        return str(value)
    if option.kind == list[float] | None and not hasattr(value, "__len__"):
        value = [value]
    if option.kind == list[datetime] | None and isinstance(value, str | date):
        value = [value]
    try:
        return TypeAdapter(option.kind).validate_python(value)
    except ValidationError as error:
        raise InputError(f"{option.keyword}={value!r}: {error.errors()[0]['msg']}") from None
