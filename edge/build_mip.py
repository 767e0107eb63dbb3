"""Writes the mip manifests: `package.json` for the sources, and a compiled package in a folder.

python edge/build_mip.py [FOLDER [PROCESSOR]]
"""

import ast
import json
import re
import shutil
import sys
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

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


def _lean(source: str) -> str:
    """The same program in less heap: no imports for type checkers, and private constants inlined."""
    module, kept = _parse(source), []
    _shorten(module, source)
    for statement in module.body:
        line = ast.unparse(statement)
        if re.fullmatch(r"_[A-Z0-9_]+ = [-+*<\d ]+", line):
            name, value = line.split(" = ")
            kept.append(f"{name} = const({value})")
        elif not line.startswith(("TYPE_CHECKING =", "if TYPE_CHECKING:", "__all__ =")):
            kept.append(line)
    return "\n".join(kept)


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
        options = ["-O3", "-s", Path(source).name, "-o", str(folder / name)]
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
