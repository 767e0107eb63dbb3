"""What a stored state raises, in whichever room it is restored."""


class CheckpointError(ValueError):
    """A checkpoint that is whole, but that this agent must neither use nor overwrite."""
