"""Notes as fields of a record that is written as JSON."""

from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, WithJsonSchema

from ..notes import Note

_JSON_SCHEMA = {
    "title": "Note",
    "type": "object",
    "properties": {"code": {"type": "string"}, "values": {"type": "object"}},
    "required": ["code", "values"],
}


def _as_note(value: Any) -> Note:
    return value if isinstance(value, Note) else Note.from_dict(value)


# It stays a Note, and its JSON is the code and the values.
CodedNote = Annotated[
    Note, PlainValidator(_as_note), PlainSerializer(Note.to_dict), WithJsonSchema(_JSON_SCHEMA)
]
# It is given a Note, and keeps the sentence.
Sentence = Annotated[str, BeforeValidator(str)]
# It stays a Note, and its JSON is the sentence.
NoteAsText = Annotated[Note, PlainValidator(_as_note), PlainSerializer(str, return_type=str)]
