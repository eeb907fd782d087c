"""The functions that a notebook defines, without running its experiments."""

import ast

from teaching.editions import read
from wsnlib.commands.chapters import notebooks


def definitions(name, **variables):
    """A notebook's imports, functions, classes and plain constants, by their names.

    `name` is the start of the notebook's file name, such as "09". A function that uses one
    of the notebook's other variables finds it among `variables`.
    """
    (path,) = notebooks(name)
    for statement in statements_of(path):
        if is_definition(statement):
            module = ast.Module([statement], type_ignores=[])
            exec(compile(module, path.name, "exec"), variables)
    return variables


def statements_of(path):
    """The top-level statements of all the code cells, in order."""
    for cell in read(path).cells:
        if cell.cell_type == "code":
            yield from ast.parse(cell.source).body


def is_definition(statement):
    """Whether the statement can run without any that computes something."""
    if isinstance(statement, ast.FunctionDef):
        return not has_variable_as_default(statement)
    if isinstance(statement, ast.Assign):
        return is_plain_constant(statement)
    return isinstance(statement, ast.Import | ast.ImportFrom | ast.ClassDef)


def has_variable_as_default(function):
    """`def glod(gain=g2)` cannot be defined until some cell has computed `g2`."""
    return any(isinstance(default, ast.Name) for default in function.args.defaults)


def is_plain_constant(assignment):
    """Whether it is like `BLOCK = 250`: a name in capitals, and a value that names nothing."""
    target = assignment.targets[0]
    if not (isinstance(target, ast.Name) and target.id.isupper()):
        return False
    return not any(isinstance(node, ast.Name) for node in ast.walk(assignment.value))
