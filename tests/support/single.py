"""The edge package as a single-precision MicroPython would run it.

It is imported a second time, as `single_edge`, with every float constant, operand, operation and
function result rounded to float32. An overflow raises, as it would give infinity on a board.
"""

import ast
import importlib
import importlib.machinery
import importlib.util
import operator
import struct
import sys

from . import ROOT

_FLOAT = struct.Struct("f")
_pack, _unpack = struct.Struct("<f").pack, _FLOAT.unpack
_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow"}


def rounded(value):
    return _unpack(_pack(value))[0] if type(value) is float else value


def _single(operation):
    always_float = operation is operator.truediv

    def apply(a, b):
        if always_float or type(a) is float or type(b) is float:
            return _unpack(_pack(operation(_unpack(_pack(a))[0], _unpack(_pack(b))[0])))[0]
        return rounded(operation(a, b))

    return apply


def _call(name, *arguments):
    return ast.Call(ast.Name(f"single_{name}", ast.Load()), list(arguments), [])


class _Rounder(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.Constant(rounded(node.value))

    def visit_Call(self, node):
        return _call("rounded", self.generic_visit(node))

    def visit_BinOp(self, node):
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return _call(name, node.left, node.right) if name else node

    def visit_AugAssign(self, node):
        if type(node.op) not in _OPERATORS:
            return self.generic_visit(node)
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        return self.visit(ast.Assign([node.target], ast.BinOp(current, node.op, node.value)))


class _Loader(importlib.machinery.SourceFileLoader):
    def get_code(self, name):
        tree = _Rounder().visit(ast.parse(self.get_data(self.path)))
        return compile(ast.fix_missing_locations(tree), self.path, "exec")

    def exec_module(self, module):
        module.single_rounded = rounded
        for name in _OPERATORS.values():
            setattr(module, f"single_{name}", _single(getattr(operator, name)))
        super().exec_module(module)


class _Finder:
    def find_spec(self, name, path, target=None):
        top, *rest = name.split(".")
        if top != "single_edge":
            return None
        place = ROOT.joinpath("edge/wearline_edge", *rest)
        source = str(place / "__init__.py" if place.is_dir() else place.with_suffix(".py"))
        return importlib.util.spec_from_file_location(name, source, loader=_Loader(name, source))


sys.meta_path.insert(0, _Finder())


def module(name):
    return importlib.import_module(f"single_edge.{name}")
