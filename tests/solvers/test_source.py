"""The rules of the house, read from the source: who may write what, and who may import what."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

from pdfo_py import solvers
from pdfo_py.solvers.runtime import Record

ROOT = Path(solvers.__file__).parent
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.rglob("*.py"))
}
FUNCTIONS = [
    (file, node)
    for file, tree in TREES.items()
    for node in ast.walk(tree)
    if isinstance(node, ast.FunctionDef)
]
RECORDS = {
    record.__name__: record
    for record in Record.__subclasses__()
    if record.__module__.startswith(solvers.__name__)
}


def owner(record):
    return record.__module__.removeprefix(f"{solvers.__name__}.").replace(".", "/") + ".py"


class Writes(ast.NodeVisitor):
    """The fields and the array arguments that a function writes, itself or through a kernel.

    A name stands for a record, a (record, field) or an argument's number. An index or a slice of
    an array stands for the same as the array.
    """

    def __init__(self, function, outputs):
        self.outputs, self.written, self.names = outputs, set(), {}
        for number, argument in enumerate(function.args.args):
            kind = ast.unparse(argument.annotation) if argument.annotation else None
            self.names[argument.arg] = RECORDS.get(kind, number)
        self.generic_visit(function)

    def meaning(self, node):
        if isinstance(node, ast.Name):
            return self.names.get(node.id)
        if isinstance(node, ast.Subscript):
            return self.meaning(node.value)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "").startswith("centre_"):
            return RECORDS["Points"], node.func.id.removeprefix("centre_")
        if not isinstance(node, ast.Attribute):
            return None
        if ast.unparse(node) == "self.state":
            return RECORDS["State"]
        whole = self.meaning(node.value)
        if whole not in RECORDS.values():
            return whole
        if node.attr not in whole.fields:
            return None
        kind = whole.fields[node.attr].kind
        return kind if kind in RECORDS.values() else (whole, node.attr)

    def assign(self, target, value):
        if isinstance(target, ast.Tuple):
            values = value.elts if isinstance(value, ast.Tuple) else [None] * len(target.elts)
            for pair in zip(target.elts, values, strict=True):
                self.assign(*pair)
        elif isinstance(target, ast.Name):
            self.names[target.id] = self.meaning(value)
        else:
            self.written.add(self.meaning(target))

    def visit_Assign(self, node):
        self.generic_visit(node)
        for target in node.targets:
            self.assign(target, node.value)

    def visit_AugAssign(self, node):
        self.generic_visit(node)
        if not isinstance(node.target, ast.Name):
            self.assign(node.target, None)

    def visit_Call(self, node):
        self.generic_visit(node)
        for number in self.outputs.get(ast.unparse(node.func), ()):
            if number < len(node.args):
                self.written.add(self.meaning(node.args[number]))


def output_arguments():
    """For each function's name, the arguments that it writes. A part writes its `step`."""
    outputs = {
        function.name: {i for i, each in enumerate(function.args.args) if each.arg == "step"}
        for _, function in FUNCTIONS
        if function.name in ("minimise", "trust_region_step", "review_under_noise")
    }
    while True:
        before = sum(map(len, outputs.values()))
        for _, function in FUNCTIONS:
            written = {each for each in Writes(function, outputs).written if isinstance(each, int)}
            outputs.setdefault(function.name, set()).update(written)
        if sum(map(len, outputs.values())) == before:
            return outputs


OUTPUTS = output_arguments()


def foreign_writes(file, function):
    fields = [each for each in Writes(function, OUTPUTS).written if isinstance(each, tuple)]
    return [
        f"{file}: {function.name} writes {record.__name__}.{field}"
        for record, field in fields
        if owner(record) != file and field != "work"
    ]


def test_only_its_own_module_writes_a_record():
    assert [each for pair in FUNCTIONS for each in foreign_writes(*pair)] == []


@pytest.mark.parametrize(
    "body",
    [
        "s.radii.radius = 1.0",
        "s.radii.radius *= 2.0",
        "points, n = s.points, 1; points.x[0, 0] = n",
        "fill(s.models.gradients[0], 0.0)",
        "row = centre_x(s.points); step_to(row, s.points, row, work)",
    ],
)
def test_a_foreign_write_is_noticed(body):
    function = ast.parse(f"def f(s: State, work: Vector): {body}").body[0]
    assert len(foreign_writes("loop/loop.py", function)) == 1


def test_records_are_small():
    assert {name for name, record in RECORDS.items() if len(record.fields) > 30} == set()


def takes(function, kinds):
    return any(
        each.annotation and ast.unparse(each.annotation) in kinds for each in function.args.args
    )


def test_only_the_loop_and_what_is_above_it_take_the_whole_state():
    folders = {file.rpartition("/")[0] for file, each in FUNCTIONS if takes(each, {"State"})}
    assert folders <= {"", "loop", "parallel", "checks"}


def test_the_kernels_take_no_record():
    kernels = [each for file, each in FUNCTIONS if file.startswith("numerics/")]
    assert [each.name for each in kernels if takes(each, RECORDS)] == []


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.level, node.module or ""


def test_imports_between_folders_run_one_way():
    """The files at the top count one by one. Nothing here knows the user's problem."""
    uses = {}
    for file, tree in TREES.items():
        depth = file.count("/") + 1
        assert all(level <= depth and "pdfo_py" not in name for level, name in imports(tree)), file
        others = {name.split(".")[0] for level, name in imports(tree) if level == depth}
        uses.setdefault(file.split("/")[0].removesuffix(".py"), set()).update(others)
    order = list(graphlib.TopologicalSorter(uses).static_order())  # it raises on a cycle
    assert order.index("numerics") < order.index("models") < order.index("loop")


def test_only_the_lowering_knows_numba():
    knows = {file for file, tree in TREES.items() for _, name in imports(tree) if "numba" in name}
    assert knows == {"runtime/lowering.py", "runtime/extensions.py"}


def test_no_typed_pointer_is_made_or_looked_into():
    """llvmlite is removing them. Without them, a load or an address must be told its type."""
    nodes = [node for tree in TREES.values() for node in ast.walk(tree)]
    assert not {"as_pointer", "pointee"} & {getattr(node, "attr", None) for node in nodes}
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        for method, keyword in (("builder.load", "typ"), ("builder.gep", "source_etype")):
            if ast.unparse(call.func).endswith(method):
                assert keyword in [each.arg for each in call.keywords], ast.unparse(call)


def test_compiled_code_does_no_arithmetic_that_the_interpreter_does_differently():
    """`numerics/scalars.py` has what to use instead."""
    found = [
        f"{file}: {function.name}: {ast.unparse(node)}"
        for file, function in FUNCTIONS
        if {"compiled", "inlined"} & set(map(ast.unparse, function.decorator_list))
        and file != "numerics/scalars.py"
        for node in ast.walk(function)
        if isinstance(getattr(node, "op", None), ast.Pow | ast.MatMult)
        or (
            isinstance(node, ast.Call)
            and re.match(r"math\.|np\.|sum$|pow$", ast.unparse(node.func))
        )
    ]
    assert found == []
