"""Writes the mip manifests: `package.json` for the sources, and a compiled package in a folder.

python edge/build_mip.py [FOLDER [PROCESSOR]]
"""

import ast
import builtins
import json
import re
import shutil
import symtable
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import mpy_cross

from wearline_edge import __version__

EDGE = Path(__file__).parent
_CPYTHON_ONLY = ("__main__.py", "interfaces.py", "ports/cpython/")
_HOT = (
    "rainflow.py",
    "life_model.py",
    "semikron.py",
    "damage.py",
    "spectrum.py",
    "odometer.py",
    "blocks.py",
)
_FOR_TYPE_CHECKERS = ("TYPE_CHECKING =", "if TYPE_CHECKING:", "__all__ =")
_PUBLIC = ("runner.py", "odometer.py", "models.py", "life_model.py")  # which users call
_MACHINE_CODE = "turning_points.py"  # stays source: compiled, it would suit one processor only


def sources() -> list[str]:
    paths = (path.relative_to(EDGE).as_posix() for path in (EDGE / "wearline_edge").rglob("*.py"))
    return sorted(
        path for path in paths if not path.removeprefix("wearline_edge/").startswith(_CPYTHON_ONLY)
    )


def manifest(files: list[str]) -> str:
    urls = ",\n".join(f"    {json.dumps([name, name])}" for name in files)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


def _parse(source: str) -> ast.Module:
    return ast.parse((EDGE / source).read_text(encoding="utf-8"))


def _private_words(source: str) -> set[str]:
    return set(re.findall(r"\b_[a-z]\w*", (EDGE / source).read_text(encoding="utf-8")))


@cache
def _shared_words() -> set[str]:
    uses = Counter(word for source in sources() for word in _private_words(source))
    return {word for word, count in uses.items() if count > 1}


def _shorten(module: ast.Module, source: str) -> None:
    """Every name stays in a board's heap for good, so files share a few for their private attributes.

    Functions keep their names, for tracebacks.
    """
    nodes = list(ast.walk(module))
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    own = {node.name for node in classes} | {"ValueError"}
    if any(ast.unparse(base) not in own for node in classes for base in node.bases):
        return  # its attributes live beside those of another file
    kept = _shared_words() | {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    kept |= {node.id for node in nodes if isinstance(node, ast.Name)}
    kept |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
    short = {word: f"_{i}" for i, word in enumerate(sorted(_private_words(source) - kept))}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            node.attr = short.get(node.attr, node.attr)


def _shorten_parameters(module: ast.Module) -> None:
    """Parameters share those few names too, unless some call gives them by name."""
    kept = _keywords() | {"self"} | set(dir(builtins)) | _module_names(module)
    for statement in module.body:
        for function in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
            nodes = list(ast.walk(function))
            names = sorted({node.arg for node in nodes if isinstance(node, ast.arg)} - kept)
            short = {name: f"_{i}" for i, name in enumerate(names)}
            for node in nodes:
                if isinstance(node, ast.arg):
                    node.arg = short.get(node.arg, node.arg)
                elif isinstance(node, ast.Name):
                    node.id = short.get(node.id, node.id)


def _module_names(module: ast.Module) -> set[str]:
    return set(symtable.symtable(ast.unparse(module), "", "exec").get_identifiers())


@cache
def _keywords() -> set[str]:
    nodes = (node for source in sources() for node in ast.walk(_parse(source)))
    return {node.arg or "" for node in nodes if isinstance(node, ast.keyword)}


def _imported_source(source: str, node: ast.ImportFrom) -> str | None:
    path = Path(source).parents[node.level - 1].joinpath(*(node.module or "").split("."))
    name = path.as_posix() + ".py"
    return name if node.module and node.level and (EDGE / name).exists() else None


def _is_plain(value: object) -> bool:
    return (
        all(map(_is_plain, value)) if type(value) is tuple else isinstance(value, int | str | bytes)
    )


def _evaluate(node: ast.expr, known: dict[str, Any]) -> Any:
    """None unless it is the same on every board: a float that is calculated depends on the precision."""
    with suppress(ValueError):
        return value if isinstance(value := ast.literal_eval(node), float) else _plain(value)
    with suppress(NameError):
        return _plain(eval(ast.unparse(node), {"__builtins__": {"range": _numbers}}, dict(known)))
    return None


def _plain(value: object) -> Any:
    return value if _is_plain(value) else None


def _numbers(count: int) -> tuple[int, ...]:
    return tuple(range(count))


@cache
def _constants(source: str) -> dict[str, Any]:
    """The names in capitals that a file defines or imports, with their values."""
    known: dict[str, Any] = {}
    for statement in _parse(source).body:
        if isinstance(statement, ast.ImportFrom) and (other := _imported_source(source, statement)):
            theirs = _constants(other)
            known |= {
                each.name: theirs[each.name] for each in statement.names if each.name in theirs
            }
        elif names := _assigned_constants(statement):
            value = _evaluate(statement.value, known)  # type: ignore[attr-defined]
            if value is not None:
                known.update(zip(names, value if len(names) > 1 else [value], strict=True))
    return known


def _assigned_constants(statement: ast.stmt) -> list[str]:
    if not isinstance(statement, ast.Assign):
        return []
    names = ast.unparse(statement.targets[0]).strip("()").split(", ")
    return names if all(re.fullmatch(r"[A-Z0-9_]+", name) for name in names) else []


@cache
def _attributes() -> set[str]:
    nodes = (node for source in sources() for node in ast.walk(_parse(source)))
    return {node.attr for node in nodes if isinstance(node, ast.Attribute)}


class _Inliner(ast.NodeTransformer):
    """Puts each constant's value where its name is read. Neither its name nor its import is left."""

    def __init__(self, source: str):
        self._source, self._known = source, _constants(source)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._known and isinstance(node.ctx, ast.Load):
            return ast.parse(repr(self._known[node.id]), mode="eval").body
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        names = set(_assigned_constants(node))
        is_inlined = names and names <= self._known.keys() - _attributes()
        return None if is_inlined else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        node.names = [each for each in node.names if each.name not in self._known]
        if other := _imported_source(self._source, node):  # a board knows that name already
            node.module, node.level = other.removesuffix(".py").replace("/", "."), 0
        return node if node.names else None


def _lean(source: str) -> str:
    """The same program in less heap: no imports for type checkers, and constants inlined."""
    module = _parse(source)
    module.body = [
        each for each in module.body if not ast.unparse(each).startswith(_FOR_TYPE_CHECKERS)
    ]
    _shorten(module, source)
    if not source.endswith(_PUBLIC):
        _shorten_parameters(module)
    return ast.unparse(_Inliner(source).visit(module))


def _compile(source: str, options: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        lean = Path(scratch, "lean.py")
        lean.write_text(_lean(source), encoding="utf-8")
        if mpy_cross.run(*options, str(lean)).wait():
            sys.exit(f"mpy-cross failed on {source}")


def compile_into(folder: Path, processor: str | None = None) -> None:
    """Without line numbers (-O3), which saves a board about 4 kB of heap.

    Given a processor, counting and damage become machine code, which is faster but larger.
    """
    files = []
    for source in sources():
        name = source if source.endswith(_MACHINE_CODE) else source.removesuffix(".py") + ".mpy"
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        options = ["-O3", "-s", Path(source).stem, "-o", str(folder / name)]
        if processor and Path(source).name in _HOT:
            options += ["-X", "emit=native", f"-march={processor}"]
        if name == source:
            shutil.copyfile(EDGE / source, folder / name)
        else:
            _compile(source, options)
        files.append(name)
    (folder / "package.json").write_text(manifest(files))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        compile_into(Path(sys.argv[1]), *sys.argv[2:3])
    else:
        (EDGE / "package.json").write_text(manifest(sources()))
