"""Kinds of note on a log. A note of neither kind doubts the input: a guess, a unit, a bad value."""


class Information(str):
    """It tells what was done, and gives no reason to trust the result less."""


class UnusedSetting(str):
    """The log names a setting of the converter, and the converter file's value was used instead."""
