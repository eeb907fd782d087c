"""Results on disk: an .npz archive of plain arrays and JSON. docs/extending.md has the format."""

from __future__ import annotations

import dataclasses
import io
import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..base.checks import InputError, plain
from ..base.disk import as_path, read_bytes, write_whole
from ..scenario import Scenario
from ..simulation import Simulation
from ..spec.identity import BASELINE, given_keys, has_users_code
from ..spec.sensors import SensorFile
from .scores import OWN, compare

FORMAT = "wsnlib results"
VERSION = 1

_ZIP_START = b"PK"  # an .npz archive is a zip file
_LONGEST_CAUSE = 200  # characters of another library's message


def save(result: Simulation, path: str | PathLike[str]) -> None:
    """Write a result to a file. `Simulation.save` calls this."""
    rules = [
        [str(name), rule if isinstance(rule, str) else OWN] for name, rule in result.rules.items()
    ]
    about = {
        "format": FORMAT,
        "version": VERSION,
        "rules": rules,
        "scenario": _as_data(result.scenario),
    }
    if about["scenario"] is not None and BASELINE in vars(result.scenario):
        about["baseline"] = vars(result.scenario)[BASELINE]
    if result._mistaken:
        about["assumed"] = True
    arrays: dict[str, Any] = {"about": np.array(json.dumps(about))}
    for number, name in enumerate(result.rules):  # a user's name may not be fit for a zip file
        arrays[f"null_{number}"] = result.null[name]
        arrays[f"target_{number}"] = result.target[name]
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    write_whole(as_path(path), archive.getvalue())


def load(path: str | PathLike[str]) -> Simulation:
    """Read a result that `Simulation.save` wrote.

    No code in the file is run. Neither the rules' functions nor the sensor file is needed.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Simulation
        Its scenario is None if that had a function or a class of your own.

    Raises
    ------
    ValueError
        If the file cannot be read, is damaged, or is not a saved result.

    Examples
    --------
    >>> import pathlib, tempfile, wsnlib
    >>> result = wsnlib.simulate(wsnlib.Scenario(), runs=1000, rules="cr")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.npz")
    ...     result.save(path)
    ...     wsnlib.load(path) == result
    True
    """
    data = read_bytes(as_path(path))
    if not data.startswith(_ZIP_START):
        raise InputError(f"{path}: this is not a saved result of wsnlib")
    try:
        return _from_archive(data)
    except Exception as error:  # zipfile and numpy have a dozen kinds for a damaged archive
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        raise InputError(f"{path}: this is damaged, or not a saved result ({cause})") from None


def _from_archive(data: bytes) -> Simulation:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        about = json.loads(str(arrays["about"]))
        if about["format"] != FORMAT or about["version"] != VERSION:
            content = f"{about['format']}, format version {about['version']}"
            raise ValueError(f"it holds {content}, and this release reads version {VERSION}")
        rules = dict(about["rules"])
        null = {name: arrays[f"null_{number}"] for number, name in enumerate(rules)}
        target = {name: arrays[f"target_{number}"] for number, name in enumerate(rules)}
    scenario = _from_data(about["scenario"])
    if "baseline" in about:
        vars(scenario)[BASELINE] = str(about["baseline"])
    mistaken = about.get("assumed", False)
    scores = compare(null, target)
    return dataclasses.replace(scores, scenario=scenario, rules=rules, _mistaken=mistaken)


# A scenario as JSON


def _as_data(scenario: Scenario | None) -> dict[str, Any] | None:
    """The keys that were given, with a sensor file's contents; None if code is part of it."""
    if scenario is None or has_users_code(scenario):
        return None
    keys = {key: plain(value) for key, value in given_keys(scenario).items()}
    if isinstance(scenario.sensors, SensorFile):
        keys["sensors"] = dataclasses.asdict(scenario.sensors)
        keys["sensors"]["path"] = str(scenario.sensors.path)
    return keys


def _from_data(keys: dict[str, Any] | None) -> Scenario | None:
    if keys is None:
        return None
    sensors = keys.get("sensors")
    if isinstance(sensors, str):  # loading a result must not open whatever file it names
        raise ValueError("it names another file")
    if isinstance(sensors, dict):
        fields = {name: _with_tuples(value) for name, value in sensors.items()}
        fields["path"] = Path(fields["path"])
        keys["sensors"] = SensorFile(**fields)
    keys["region_as"] = "ranges"  # a region is always stored as ranges
    return Scenario(**keys)


def _with_tuples(value: Any) -> Any:
    """JSON's lists as tuples again, at every depth."""
    if isinstance(value, list):
        return tuple(_with_tuples(item) for item in value)
    return value
