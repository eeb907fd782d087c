"""Tables that hold more than one quantity, of which the key `value_column` must choose one.

::

    named so                in turns                in blocks

    time,parameter,value    time,what,value         time,what,value
    1,pm25,83               1,pm25,83               1,pm25,83
    2,pm25,91               2,rh,50                 2,pm25,91
    3,rh,50                 3,pm25,91               3,rh,50
    4,pm25,87               4,rh,52                 4,rh,52

Words that change irregularly under another name, as a gateway's do, are no quantities.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError
from .cells import bit, is_number, quoted, simplified
from .table import Table
from .values import Values

_NAMES_A_QUANTITY = re.compile(
    "(param(eter|etre|etro)?|quantity|variable|measure(ment|and)?|metric|pollutant|species"
    "|analyte|phenomenon|property|gas|messgrösse|grandeur"
    "|units?|uom|unitofmeasure(ment)?|einheit|unité|unidad)(name|code|type)?"
)
_NAMES_A_TYPE = re.compile("((sensor|data|value|reading)?type|kind|field|topic)(name|code)?")
_NAMES_A_CHANNEL = re.compile("ch(an|$)|[kc]anal|register|code")  # its quantities are numbered
_NAMES_A_CIRCUMSTANCE = re.compile(
    "stat(e|us)|alarm|flag|qualit|batt|firmware|version|gateway|note|comment|remark"
    "|day|wochentag|jour|month|hour|minute|second|shift|phase|weather|operator|file|seq|hops"
)
_CIRCUMSTANCE = re.compile(  # words that only say why a row was sent, or how things stood
    "periodic|event|heartbeat|schedul|trigger|routine|regular|keep.?alive|poll|retr|timer|manual"
    "|^(ok|normal|alarm|good|idle)$"
)
_MOST_QUANTITIES = 30  # a column of more words than this is a measurement, or a counter
_MOSTLY = 0.8  # the share of rows that must follow a cycle, which allows for some lost rows
_FEWEST_REPEATS = 4  # rows that must repeat a cycle before it is believed


class Log(NamedTuple):
    """What each row of a log reports."""

    sensors: np.ndarray  # their numbers
    values: np.ndarray  # the cells as they are written


def quantity_called(
    table: Table, wanted: str | int, columns: Iterable[int]
) -> tuple[int, str] | None:
    """The column and the word that the key means by `pm25`, or by `channel=2`."""
    title, _, word = str(wanted).casefold().rpartition("=")
    if title:
        columns = [each for each in columns if simplified(table.name(each)) == simplified(title)]
    elif is_number(word):  # that is the number of a column
        return None
    for column in columns:
        if word in map(str.casefold, set(table.column(column))):
            return column, word
    return None


def rows_of_quantity(table: Table, quantity: tuple[int, str] | None) -> Table:
    if quantity is None:
        return table
    column, word = quantity
    return table.take(pd.Series(table.column(column), dtype=str).str.casefold() == word)


def refuse_two_quantities(
    table: Table, columns: Iterable[int], values: Values, log: Log | None = None
) -> None:
    """Refuse a table in which one of these columns says that a sensor's quantity changes.

    Unless it is a log, a row is a whole snapshot, and blocks are the phases of an experiment.
    """
    for column in columns:
        name = simplified(table.name(column))
        rows = np.flatnonzero(table.cells[:, column] != "")
        cells = table.cells[rows, column]
        spellings = pd.unique(cells)
        is_named = _NAMES_A_QUANTITY.fullmatch(name)
        are_names = _NAMES_A_CHANNEL.search(name) or not any(map(is_number, spellings))
        if _cannot_be_quantities(name, spellings) or not (log or are_names or is_named):
            continue

        sensors = log.sensors[rows] if log else np.zeros(len(rows), int)
        words = pd.Series(pd.factorize(pd.Series(cells, dtype=str).str.casefold())[0])
        is_change = words.groupby(sensors).diff().fillna(0) != 0
        if is_change.any():
            is_type = values.readings and _NAMES_A_TYPE.fullmatch(name)
            in_turns = _take_turns(words, sensors, is_change)
            in_blocks = log and are_names and _come_in_blocks(words, sensors, is_change)
            spells_out_bits = log and not values.readings and _match(words, log.values[rows])
            if is_named or is_type or in_turns or (in_blocks and not spells_out_bits):
                change = is_change.argmax()
                raise _mixture(table, rows[change], column, cells[sensors == sensors[change]][0])
        elif is_named and log:
            unit_of = dict(zip(sensors.tolist(), cells, strict=True))
            values.check_stated_units(table, column, unit_of)


def _cannot_be_quantities(name: str, words: np.ndarray) -> bool:
    """Whether a column of these distinct words is a measurement, a flag or a remark."""
    if any(_CIRCUMSTANCE.search(word.casefold()) for word in words[:_MOST_QUANTITIES]):
        return True
    if _NAMES_A_QUANTITY.fullmatch(name):
        return False
    if not 2 <= len(words) <= _MOST_QUANTITIES or _NAMES_A_CIRCUMSTANCE.search(name):
        return True
    return all(map(bit, words)) and not _NAMES_A_CHANNEL.search(name)


def _match(words: pd.Series, cells: np.ndarray) -> bool:
    """Whether each word goes with one cell, as `idle` and `busy` may go with 0 and 1."""
    return len(set(zip(words, cells, strict=True))) == words.nunique() == len(set(cells))


def _take_turns(words: pd.Series, sensors: np.ndarray, is_change: pd.Series) -> bool:
    """Whether each sensor's words come round in a cycle."""
    period = words[sensors == sensors[0]].nunique()
    a_cycle_ago = words.groupby(sensors).shift(period).dropna()
    steps = len(words) - len(np.unique(sensors))
    if is_change.sum() < _MOSTLY * steps or len(a_cycle_ago) < max(_FEWEST_REPEATS, len(words) / 2):
        return False
    return (a_cycle_ago == words[a_cycle_ago.index]).mean() >= _MOSTLY


def _come_in_blocks(words: pd.Series, sensors: np.ndarray, is_change: pd.Series) -> bool:
    """Whether every sensor goes through all the words, and never returns to one."""
    count = words.nunique()
    has_all = words.groupby(sensors).nunique() == count
    never_returns = is_change.groupby(sensors).sum() == count - 1
    return (has_all & never_returns).all()


def _mixture(table: Table, row: int, column: int, earlier: str) -> InputError:
    later = table.cells[row, column]
    choice = quoted(f"{table.name(column)}={earlier}") if is_number(earlier) else quoted(earlier)
    problem = f"a sensor reports both {quoted(earlier)} and {quoted(later)}"
    remedy = f"set value_column to one, as in {choice}, or if they are alike, delete this column"
    return table.error(row, column, f"{problem}; {remedy}")
