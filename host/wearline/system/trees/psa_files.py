"""The definitions in Open-PSA files, and the rules by which a name finds one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from wearline_edge.ports.cpython.files import decode_text

from ...errors import InputError
from ...readers.datasets.documents import parse_xml
from ...readers.tables.files import read_bytes
from .logic import suggestion

MAX_ELEMENTS = 300_000  # in all the files together

_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_IN_TREE = (*_DATA, "define-gate", "define-component", "define-CCF-group")
_CONTENTS = {
    "opsa-mef": (*_IN_TREE, "define-fault-tree", "model-data"),
    "model-data": _DATA,
    "define-fault-tree": _IN_TREE,
    "define-component": _IN_TREE,
}
# These use fault trees, but do not change the probability of a gate taken on its own.
_EVENT_TREE_LAYER = (
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-consequence",
    "define-consequence-group",
    "define-rule",
)
_ATTRIBUTES = {
    "atleast": {"min"},
    "cardinality": {"min", "max"},
    "define-CCF-group": {"name", "role", "model"},
    "define-parameter": {"name", "role", "unit"},
    "event": {"name", "type"},
    "factor": {"level"},
    "parameter": {"name", "unit"},
    "system-mission-time": {"unit"},
    **{tag: {"value"} for tag in ("bool", "constant", "float", "int")},
}
_MARKUP = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|<\?.*?\?>|(<)(?![/!])", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Node:
    """An element, with its place in the files and the containers around it."""

    element: Element
    source: str
    lines: dict[Element, int]
    scope: tuple[str, ...] = ()

    @property
    def tag(self) -> str:
        return self.element.tag

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.lines[self.element]}"

    @property
    def label(self) -> str:
        return " ".join(self.element.findtext("label", "").split())

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def get(self, attribute: str, default: str | None = None) -> str:
        value = self.element.get(attribute, "").strip() or default
        if value is None:
            raise self.error(f"<{self.tag}> needs the attribute {attribute!r}")
        return value

    def integer(self, attribute: str) -> int:
        text = self.get(attribute)
        if not re.fullmatch(r"[+-]?[0-9]{1,18}", text):
            raise self.error(f"{attribute}={text!r} is not a whole number")
        return int(text)

    def truth(self) -> bool:
        text = self.get("value")
        if text not in ("true", "false", "1", "0"):
            raise self.error(f"value={text!r} is neither 'true' nor 'false'")
        return text in ("true", "1")

    def children(self, count: int | None = None) -> list["Node"]:
        """Without labels and <attributes>, which only document. What would go unread is refused."""
        element, scope = self.element, self.scope
        for name in element.attrib:
            known = name in _ATTRIBUTES.get(self.tag, ("name", "role")) or name.startswith("{")
            if not known and self.tag != "opsa-mef":
                raise self.error(f"the attribute {name!r} of <{self.tag}> is not read")
        for text in (element.text, *(child.tail for child in element)):
            if text and text.strip():
                raise self.error(f"the text {text.strip()[:40]!r} in <{self.tag}> is not read")
        if self.tag in ("define-fault-tree", "define-component"):
            scope = (*scope, self.get("name"))
        found = [
            Node(child, self.source, self.lines, scope)
            for child in element
            if child.tag not in ("label", "attributes")
        ]
        if count is not None and len(found) != count:
            raise self.error(f"<{self.tag}> must hold {count} element(s); it has {len(found)}")
        return found


@dataclass(frozen=True)
class Definition:
    """`key` is the name of what is public, and the full path of what is private."""

    key: str
    kind: str  # "gate", "basic-event", "house-event", "parameter" or "CCF-group"
    node: Node


class Names:
    """One name space. Gates and events share one; parameters and groups each have their own."""

    def __init__(self) -> None:
        self.by_key: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def add(self, kind: str, node: Node, private: bool) -> Definition:
        path = ".".join((*node.scope, node.get("name")))
        definition = Definition(path if private else node.get("name"), kind, node)
        if first := self.by_key.get(definition.key) or self._by_path.get(path):
            raise node.error(f"{definition.key!r} is already defined in {first.node.place}")
        self.by_key[definition.key] = self._by_path[path] = definition
        return definition

    def get(self, name: str, scope: tuple[str, ...] = ()) -> Definition | None:
        """From the innermost container outwards, and then among the public names."""
        for depth in range(len(scope), -1, -1):
            if found := self._by_path.get(".".join((*scope[:depth], name))):
                return found
        return self.by_key.get(name)

    def find(self, reference: Node) -> Definition:
        reference.children(0)
        name = reference.get("name")
        if found := self.get(name, reference.scope):
            return found
        private = [key for key in self.by_key if key.endswith(f".{name}")]
        if private:
            raise reference.error(f"{name!r} is private; refer to it as {private[0]!r}")
        raise reference.error(
            f"{reference.tag} {name!r} is not defined in the files given{suggestion(name, self.by_key)}"
        )


class Model:
    """What the files define, taken together."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.events, self.parameters, self.groups = Names(), Names(), Names()
        self.left_out: set[str] = set()
        self._private_groups: set[str] = set()
        for root in _roots(paths):
            self._collect(root, private=False)

    def members(self, group: Definition, listing: Node) -> list[Definition]:
        """A group defines its members, unless they are declared elsewhere, without a probability."""
        members = []
        for node in listing.children():
            if node.tag != "basic-event":
                raise node.error(f"a group's members are <basic-event>, not <{node.tag}>")
            node.children(0)
            private = group.key in self._private_groups
            member = self.events.get(node.get("name"), node.scope)
            if member is None or (private and member.node.scope != node.scope):
                member = self.events.add("basic-event", node, private)
            elif member.kind != "basic-event" or member.node.children():
                raise node.error(
                    f"{member.key!r} takes its probability from the group {group.key!r}, "
                    f"but is also defined in {member.node.place}"
                )
            members.append(member)
        return members

    def _collect(self, container: Node, private: bool) -> None:
        for node in container.children():
            if node.tag in _EVENT_TREE_LAYER:
                self.left_out.add(node.tag)
                continue
            if node.tag == "include":
                raise node.error("<include> is not followed; remove it, and give that file as well")
            if node.tag not in _CONTENTS[container.tag]:
                raise node.error(
                    f"<{node.tag}> in <{container.tag}> is not read, and could change the result"
                )
            role = node.get("role", "private" if private else "public")
            if role not in ("private", "public"):
                raise node.error(f"role={role!r} is neither 'public' nor 'private'")
            kind = node.tag.removeprefix("define-")
            if node.tag in _CONTENTS:
                self._collect(node, role == "private")
            elif kind == "CCF-group":
                group = self.groups.add(kind, node, role == "private")
                if role == "private":
                    self._private_groups.add(group.key)
            else:
                names = self.parameters if kind == "parameter" else self.events
                names.add(kind, node, role == "private")


def _roots(paths: Sequence[Path]) -> Iterator[Node]:
    count = 0
    for path in paths:
        text = re.sub(r"\r\n?", "\n", decode_text(read_bytes(path)))
        count += text.count("<") - text.count("</")
        if count > MAX_ELEMENTS:
            raise InputError(f"{path}: a model may have {MAX_ELEMENTS:,} elements at most")
        root = parse_xml(text, str(path))
        if root.tag != "opsa-mef":
            raise InputError(f"{path}: not Open-PSA: the root is <{root.tag}>, not <opsa-mef>")
        yield Node(root, str(path), dict(zip(root.iter(), _start_lines(text), strict=False)))


def _start_lines(text: str) -> Iterator[int]:
    """The line of each start tag of a well-formed document, which ElementTree does not keep."""
    line, position = 1, 0
    for markup in _MARKUP.finditer(text):
        if markup[1]:
            line += text.count("\n", position, markup.start())
            position = markup.start()
            yield line
