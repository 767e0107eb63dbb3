"""What a controller sent, and when. The host reads recordings too, so the code is there."""

from wearline.replay.recording import (
    MAX_FILE_BYTES,
    RECORDING_FORMAT,
    Chunk,
    Recording,
    is_recording,
    read_recording,
    write_chunk,
    write_header,
)

__all__ = [
    "MAX_FILE_BYTES",
    "RECORDING_FORMAT",
    "Chunk",
    "Recording",
    "is_recording",
    "read_recording",
    "write_chunk",
    "write_header",
]
