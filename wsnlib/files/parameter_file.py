"""The reader of YAML files that hold lines of `key: value`.

ruamel.yaml parses the file. Its nodes are converted here, so that an error can name its line and a
word stays a word: `missing: [no, 2024-01-01]` lists two texts.
"""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML, MappingNode, Node, ScalarNode, SequenceNode, YAMLError

from ..base.checks import InputError, numeral
from .text import decoded, read_within

_MEGABYTES = 2
_DEEPEST = 4  # lists within lists
_MOST_VALUES = 200_000  # of one key; a few aliases of aliases can stand for millions
_TOO_DEEP = f"a value must be a number, a word or lists up to {_DEEPEST} deep"


class TextOnLine(NamedTuple):
    """The value of one name in a nested mapping, and the line of the file on which it stands."""

    text: str
    line: int


def read_key_file(
    path: Path, longest: Mapping[str, int] | None = None, nested: Collection[str] = ()
) -> dict[str, Any]:
    """The keys of one file, in its order.

    `longest` limits the length of some keys' lists. The keys in `nested` may hold lines of
    `name: text`, which are returned as a dict of `TextOnLine`, with each name exactly as typed.
    """
    root = _root_node(path)
    if root is None or root.value == "":
        return {}
    if not isinstance(root, MappingNode):
        raise InputError(f"{path}: a parameter file holds lines of 'key: value'")
    keys: dict[str, Any] = {}
    for key, node in _entries(root, path).items():
        most = (longest or {}).get(key)
        if most and isinstance(node, SequenceNode) and len(node.value) > most:
            raise _error(node, path, f"the list is too long; the limit is {most} entries")
        if key in nested and isinstance(node, MappingNode):
            keys[key] = _named_texts(node, key, path)
        else:
            keys[key] = _value(node, path, allowance=iter(range(_MOST_VALUES)))
    return keys


def _root_node(path: Path) -> Node | None:
    text = decoded(read_within(path, _MEGABYTES), path).replace("\t", " ")
    try:
        return YAML(typ="safe", pure=True).compose(text)
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{place}: {problem}") from None


def _entries(mapping: Node, path: Path) -> dict[str, Node]:
    entries = {}
    for name, node in mapping.value:
        if not isinstance(name, ScalarNode):
            raise _error(name, path, "a key must be a word")
        if name.value in entries:
            raise _error(name, path, f"key {name.value[:60]!r} is repeated")
        entries[name.value] = node
    return entries


def _named_texts(mapping: Node, key: str, path: Path) -> dict[str, TextOnLine]:
    texts = {}
    _entries(mapping, path)  # refuses a repeated name
    for name, node in mapping.value:
        if not isinstance(node, ScalarNode):
            raise _error(name, path, f"each line under {key} must have the form 'name: text'")
        texts[name.value] = TextOnLine(node.value.strip(), name.start_mark.line + 1)
    return texts


def _value(node: Node, path: Path, allowance: Iterator[int], depth: int = 0) -> Any:
    """A number, a word, None or a list of these. Each takes one item from `allowance`."""
    if next(allowance, None) is None:
        raise _error(node, path, f"with its aliases, a key holds over {_MOST_VALUES:,} values")
    if isinstance(node, ScalarNode):
        is_null = not node.style and node.value.lower() in ("", "~", "null", "none")
        return None if is_null else numeral(node.value.strip())
    if not isinstance(node, SequenceNode) or depth == _DEEPEST:
        raise _error(node, path, _TOO_DEEP)
    return [_value(item, path, allowance, depth + 1) for item in node.value]


def _error(node: Node, path: Path, problem: str) -> InputError:
    return InputError(f"{path}, line {node.start_mark.line + 1}: {problem}")
