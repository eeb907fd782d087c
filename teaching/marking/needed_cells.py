"""Finds the cells on which an answer depends, so that marking need not rerun a whole chapter.

`examiner` passes in the student's cells, with the hidden test of the answer inserted among them.
We call a cell *chosen* once it is known that it will be run. The first of these rules that applies
to a cell decides whether it is chosen:

1. The tests, and the cells with the chapter's parameters and imports, are run.
2. A cell with `from module import *` is run, because it may define any name.
3. A cell is run if it defines or changes a name that a chosen cell further down reads.
4. A cell is run if it defines or changes a name that a function of any chosen cell uses. Here the
   order does not matter, because a function may use a name that is defined below it.
5. Any other cell is skipped.

Each chosen cell may need further ones, so the rules are applied until nothing is added.

Reading code cannot show all that it does. The selection is therefore *in doubt* if a skipped cell

a. uses a magic, `exec` or the like, whose effects are not visible in its code, or
b. mentions a variable that the chosen cells read, and so might change it through a function call.
   If there are such variables, a mention of one of the chosen cells' functions counts too.

If an answer fails while the selection is in doubt, `examiner` runs the whole notebook. It also does
so if a cell raised a NameError, or if the notebook's saved output says "Correct". Skipping cells
can therefore save time, but should never cost a student points.
"""

import ast
import builtins
import re
import symtable
import warnings
from typing import NamedTuple

from IPython.core.inputtransformer2 import TransformerManager

# These magics run the rest of their cell as it stands.
_PLAIN_MAGIC = re.compile(r"\A\s*%%(time|capture|prun)\b.*\n")
# Through these a cell can do what its code does not show. IPython turns any other magic into a
# call of get_ipython.
_HIDING = {"get_ipython", "exec", "eval", "globals", "locals", "vars", "setattr"}


class Step(NamedTuple):
    """Code to run: a cell of the notebook, or the hidden test."""

    code: str
    is_test: bool = False
    is_setup: bool = False  # the chapter's parameters and imports, which are always run


class Selection(NamedTuple):
    steps: list[Step]
    in_doubt: bool  # a step that is left out might matter


class _Names(NamedTuple):
    """How one step uses the notebook's global names."""

    assigned: set[str]
    functions: set[str]  # those of them that `def` makes
    imported: set[str]  # has "*" after `from module import *`
    changed: set[str]  # in place, as by `table[key] = 1` or `table.update(...)`
    read: set[str]  # as the step runs, without those that it makes itself
    read_later: set[str]  # by its functions, whenever those are called

    @property
    def mentioned(self) -> set[str]:
        return self.assigned | self.changed | self.read | self.read_later


def _globals_within(scope: symtable.SymbolTable) -> set[str]:
    """The global names that the functions and classes in this scope use."""
    names = set()
    for inner in scope.get_children():
        names |= {symbol.get_name() for symbol in inner.get_symbols() if symbol.is_global()}
        names |= _globals_within(inner)
    return names


def _changed_in_place(tree: ast.AST) -> set[str]:
    owners = []
    for node in ast.walk(tree):
        match node:
            case ast.Subscript(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
                owners.append(node.value)
            case ast.Expr(value=ast.Call(func=ast.Attribute(value=owner))):
                owners.append(owner)  # a method whose result is not used
    return {owner.id for owner in owners if isinstance(owner, ast.Name)}


def _names(code: str) -> _Names:
    try:
        with warnings.catch_warnings(action="ignore"):
            python = TransformerManager().transform_cell(_PLAIN_MAGIC.sub("", code))
            tree = ast.parse(python)
            scope = symtable.symtable(python, "cell", "exec")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        # If it was meant to define the answer, running it gives the student the error.
        functions = set(re.findall(r"\bdef (\w+)", code))
        return _Names(functions, functions, set(), set(), set(), set())

    symbols = scope.get_symbols()
    assigned = {symbol.get_name() for symbol in symbols if symbol.is_assigned()}
    imported = {symbol.get_name() for symbol in symbols if symbol.is_imported()}
    referenced = {symbol.get_name() for symbol in symbols if symbol.is_referenced()}
    if any(isinstance(node, ast.alias) and node.name == "*" for node in ast.walk(tree)):
        imported.add("*")
    read = referenced - assigned - imported
    functions = {node.name for node in tree.body if isinstance(node, ast.FunctionDef)}
    changed = _changed_in_place(tree)
    return _Names(assigned, functions, imported, changed, read, _globals_within(scope))


def _is_needed(
    place: int, steps: list[Step], names: list[_Names], modules: set[str], chosen: set[int]
) -> bool:
    """Rules 1 to 5 for the step at this place, given the steps that are chosen so far."""
    step = steps[place]
    uses = names[place]
    if step.is_test or step.is_setup:  # rule 1
        return True
    if "*" in uses.imported:  # rule 2
        return True
    # A call such as `plt.show()` looks like a change in place, but changes no variable.
    provides = uses.assigned | uses.imported | (uses.changed - modules)
    if any(provides & names[other].read for other in chosen if other > place):  # rule 3
        return True
    return any(provides & names[other].read_later for other in chosen)  # rules 4 and 5


def _choose(steps: list[Step], names: list[_Names], modules: set[str]) -> list[int]:
    """The places of the steps that are run, in order."""
    chosen: set[int] = set()
    while True:
        skipped = set(range(len(steps))) - chosen
        needed = {place for place in skipped if _is_needed(place, steps, names, modules, chosen)}
        if not needed:
            return sorted(chosen)
        chosen |= needed


def _changeable(steps: list[Step], names: list[_Names], modules: set[str]) -> set[str]:
    """The names through which another step could change what these steps do.

    Those are the variables that they read. If there are any, their functions count too, since
    calling one may change a variable.
    """
    functions = set()
    variables = set()
    for step, uses in zip(steps, names, strict=True):
        functions |= uses.functions
        variables |= uses.read_later
        if not step.is_setup:
            variables |= uses.read
    variables -= functions | modules | set(dir(builtins))
    return variables | functions if variables else set()


def select(steps: list[Step]) -> Selection:
    """The steps that the tests among them seem to need."""
    names = [_names(step.code) for step in steps]
    modules = set[str]().union(*(uses.imported for uses in names))
    chosen = _choose(steps, names, modules)
    chosen_steps = [steps[place] for place in chosen]
    changeable = _changeable(chosen_steps, [names[place] for place in chosen], modules)

    skipped = [uses for place, uses in enumerate(names) if place not in chosen]
    hides_effects = any(uses.mentioned & _HIDING for uses in skipped)  # doubt a
    may_change_variables = any(uses.mentioned & changeable for uses in skipped)  # doubt b
    return Selection(chosen_steps, in_doubt=hides_effects or may_change_variables)
