"""The one error that means "the input is at fault"."""

from typing import Any, Literal, SupportsInt

RefusalCode = Literal[
    "invalid_input",  # any refusal that has no code of its own
    "unreadable_file",  # it does not exist, or cannot be opened
    "unread_format",  # the format is recognised, but not read
    "missing_extra",  # an optional library is not installed
    "missing_column",
    "ambiguous_column",
    "no_usable_samples",
    "cannot_run_profile",  # the load is beyond the converter
    "no_verdict",  # a comparison found no excess wear, but has no grounds to pass
]


class InputError(ValueError):
    """Input that gives no trustworthy answer. The message names the place and the cause.

    `file` and `line` are None where they are not known apart from the `cause`. In a table that is no
    text file, `line` counts what `unit` says, such as rows.
    """

    def __init__(
        self,
        *args: object,
        code: RefusalCode = "invalid_input",
        file: object = None,
        line: SupportsInt | None = None,
        unit: str = "line",
    ):
        super().__init__(*args)
        self.cause, self.code = super().__str__(), code
        self.file = None if file is None else str(file)
        self.line, self.unit = None if line is None else int(line), unit
        if file is not None:
            place = self.file if line is None else f"{file}, {unit} {line}"
            self.args = (f"{place}: {self.cause}",)

    def with_cause(self, cause: str) -> "InputError":
        """The same refusal, in the words of a caller that knows more."""
        return InputError(cause, code=self.code, file=self.file, line=self.line, unit=self.unit)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without `__init__`, whose arguments differ between subclasses."""
        return _restored, (type(self), self.args), vars(self)


def _restored(kind: type[InputError], args: tuple[object, ...]) -> InputError:
    return kind.__new__(kind, *args)
