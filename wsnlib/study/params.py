"""Reading, validating and writing parameter files. params/paper.yaml gives the defaults."""

import io
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from ruamel.yaml import YAML

from ..analysis.variations import coarsened, regridded
from ..base.checks import (
    BitError,
    Calibration,
    Decibels,
    InputError,
    Number,
    Positive,
    Probability,
    Rate,
    Runs,
    Seed,
    Spelt,
    Whole,
    checked_keys,
    invalid_value,
    keys_of,
    logger,
    numeral,
    plain,
    such_that,
    unknown,
)
from ..files.parameter_file import TextOnLine, read_key_file
from ..fusion import RULES
from ..scenario import Scenario
from ..simulation import check_resolves, check_size
from ..spec.inputs import opened
from ..spec.kinds import Fraction
from ..spec.sensors import MAX_SENSORS, SensorFile
from .user_functions import FunctionInFile, checked_rule, checked_rules, checked_sensor

SHIPPED = ("paper", "quick", "example")
_STUDY_FILES = ("network", "baseline", "reports", "quiet_reports")
FILES = ("sensors", *_STUDY_FILES)  # the keys that may name a file
# Beside `network`, these keys say how that site's reports are judged, if they are given.
JUDGING_KEYS = ("rule", "pf", "seed", "calibration")
_RULES_FOR_REPORTS = [rule for rule in RULES if rule != "llr"]  # "llr" needs the true target
_ALARMS_IN_A_SWEEP = 50
NEEDS_PAPERS_SENSOR = (
    "sensor_model: {} builds on the formulas of the paper's sensor, so it cannot run with "
    "another one. Notebook 06 can"
)


def shipped(folder: str) -> Path:
    """`notebooks` or `params`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def notebooks(folder: Path | None = None) -> list[Path]:
    """The numbered notebooks in a folder, by default the study's, in their reading order."""
    paths = (folder or shipped("notebooks")).glob("*.ipynb")
    return sorted(path for path in paths if re.match(r"[0-9]{2}[a-z]?_", path.name))


def seen_from(folder: Path, path: Path) -> str:
    """A path relative to a folder, with forward slashes; absolute if it is on another drive."""
    path = path.resolve()
    if path.anchor != folder.resolve().anchor:
        return path.as_posix()
    return Path(os.path.relpath(path, folder.resolve())).as_posix()


# As in `Scenario`, the last annotation of a key completes the sentence "it must be ...".
_Square = Annotated[
    Whole, Field(ge=1, le=MAX_SENSORS), such_that(lambda n: math.isqrt(n) ** 2 == n)
]
_Bins = Annotated[Whole, Field(ge=1, le=1000)]
_Span = Annotated[tuple[Fraction, Fraction], such_that(lambda span: span[0] < span[1])]
_ReportRule = Annotated[str, Spelt, such_that(lambda rule: rule in _RULES_FOR_REPORTS)]
_Level = Annotated[Number, Field(ge=-100, le=100)]
_SOME = Field(min_length=1, max_length=100)
_LIST = "a list of 1 to 100 "
_Size = Annotated[Positive, "a positive number"]
_Sizes = Annotated[tuple[Positive, ...], _SOME, _LIST + "positive numbers"]
_Levels = Annotated[tuple[_Level, ...], _SOME, _LIST + "numbers from -100 to 100"]
_File = Annotated[Path | None, "the path of a file"]


class StudyKeys:
    """The keys that a parameter file has beside those of `Scenario`; paper.yaml has the values."""

    runs: Runs
    seed: Seed
    pf: Probability
    extra_rules: Any  # {name: rule}, which user_functions.py checks
    fewer_sensors: Annotated[_Square, f"a square number up to {MAX_SENSORS}"]
    noisy_bit_error: Annotated[BitError, "from 0 to 0.5"]
    informative_span: Annotated[_Span, "[low, high] between 0 and 1"]
    field_target: Annotated[tuple[Number, Number], "a position [x, y]"]
    field_snr_db: Annotated[Decibels, "a number from -300 to 300"]
    field_eta: _Size
    field_alpha: _Size
    field_etas: _Sizes
    field_alphas: _Sizes
    lowest_pf: Annotated[Number, Field(ge=1e-10, le=0.01), "from 1e-10 to 0.01"]
    sweep_share: Annotated[Number, Field(gt=0, le=1), "above 0 and at most 1"]
    sweep_grid: Annotated[_Bins, "a whole number from 1 to 1000"]
    sweep_position_bins: Annotated[tuple[_Bins, ...], _SOME, _LIST + "whole numbers up to 1000"]
    sweep_snr_db: _Levels
    sweep_bit_error: Annotated[tuple[BitError, ...], _SOME, _LIST + "numbers from 0 to 0.5"]
    sweep_sensors: Annotated[tuple[_Square, ...], _SOME, _LIST + "square numbers"]
    sweep_local_pf: Annotated[tuple[Rate, ...], _SOME, _LIST + "numbers above 0 and below 1"]
    sweep_radius: _Sizes
    goal_pd: Probability
    wide_snr_grid_db: _Levels
    power_miss_db: Annotated[Number, Field(gt=0, le=100), "above 0 and at most 100"]
    eta_factor: Annotated[Number, Field(gt=1, le=100), "above 1 and at most 100"]
    misplacement: _Size
    network: _File
    baseline: _File
    reports: _File
    quiet_reports: _File
    rule: Annotated[_ReportRule, f"one of {', '.join(_RULES_FOR_REPORTS)}"]
    calibration: Calibration


KEYS = (*keys_of(Scenario), *keys_of(StudyKeys))


class Parameters(StudyKeys):
    """A scenario, and the study's own keys as attributes. Absent keys get the paper's values."""

    scenario: Scenario

    def __init__(self, given: Mapping[str, Any]) -> None:
        for key in given:
            if key not in KEYS:
                raise unknown("key", key, KEYS)
        given = {key: _from_home(value) if key in FILES else value for key, value in given.items()}
        defaults = paper_values()
        self.scenario = _scenario(given, defaults)
        vars(self).update(_study_keys(given, defaults))
        self.given = frozenset(given)  # the keys that were set, if only to their defaults

    @property
    def has_own_sensor(self) -> bool:
        """Whether `sensor_model` is a function of the user's, and not the paper's sensor."""
        return callable(self.scenario.sensor_model)

    @property
    def sweep_runs(self) -> int:
        """Trials per point of a sweep: a share of `runs`, but enough for 50 false alarms."""
        wanted = max(self.runs * self.sweep_share, _ALARMS_IN_A_SWEEP / self.pf)
        return min(self.runs, math.ceil(wanted))

    def check_study(self, reads_pf: bool = True) -> None:
        """Raise at once any error about the parameters that a notebook would raise later.

        With `reads_pf`, that includes a `pf` too small for `runs` trials to resolve.
        """
        if self.scenario.projection and "eta" not in self.given:
            raise InputError(
                "eta is not set, but it is in metres when the sensors are in degrees: set it to "
                "the distance that a target's signal reaches"
            )
        if reads_pf:
            check_resolves(self.runs, self.pf)
        check_size(self.scenario, self.runs)
        self._check_other_network("fewer_sensors", self.scenario)
        self._check_other_network("sweep_sensors", coarsened(self.scenario, self.sweep_grid))

    def _check_other_network(self, key: str, scenario: Scenario) -> None:
        """The key gives other numbers of sensors. The largest must keep within the size limits."""
        counts = getattr(self, key)
        try:
            regridded(scenario, int(np.max(counts)))
        except InputError as error:
            raise invalid_value(key, counts, f"smaller: {error}") from None

    def as_keys(self, folder: Path | None = None) -> dict[str, Any]:
        """The keys with their resolved values. Paths are absolute, or relative to `folder`.

        Reading them back gives the same parameters. So a key whose value is left to the file that
        `network` names is left out.
        """
        keys = {key: getattr(self.scenario, key) for key in keys_of(Scenario)}
        keys |= {key: getattr(self, key) for key in keys_of(StudyKeys)}
        if self.network:
            for key in set(JUDGING_KEYS) - self.given:
                del keys[key]
        return {key: _as_written(key, value, folder) for key, value in keys.items()}

    def as_yaml(self, folder: Path | None = None) -> str:
        """The text of a parameter file with every key, to be saved in `folder`."""
        writer = YAML(typ="safe", pure=True)
        writer.representer.sort_base_mapping_type_on_output = False
        text = io.StringIO()
        writer.dump(self.as_keys(folder), text)
        return text.getvalue()

    def files(self) -> list[Path]:
        """The user's data files and code, on which the results depend."""
        files = data_files(self)
        for function in self.scenario.sensor_model, *self.extra_rules.values():
            if isinstance(function, FunctionInFile):
                files += function.files()
        return files


def data_files(parameters: Parameters) -> list[Path]:
    """The files that describe the user's own network: its sensors and its recordings."""
    values = parameters.scenario.sensors, *(getattr(parameters, key) for key in _STUDY_FILES)
    return [Path(value) for value in values if isinstance(value, Path | SensorFile)]


def _from_home(value: Any) -> Any:
    """A file's name, with the user's home folder in place of a leading `~`."""
    return os.path.expanduser(value) if isinstance(value, str) else value


def _scenario(given: Mapping[str, Any], defaults: dict[str, Any]) -> Scenario:
    """The paper's values fill the gaps, except where the user's own sensors say otherwise."""
    chosen = {key: value for key, value in given.items() if key in keys_of(Scenario)}
    fallback = {key: value for key, value in defaults.items() if key in keys_of(Scenario)}
    if chosen.get("region") is None:  # which stands for whichever region suits the sensors
        chosen.pop("region", None)
    if "sensor_model" in chosen:
        chosen["sensor_model"] = checked_sensor(chosen["sensor_model"], Path())

    # Open a sensor file first, for its columns decide which of the paper's values still apply.
    keys = fallback | chosen
    how_to_read = {key: keys.get(key) for key in ("coordinates", "id_column", "eta")}
    sensors = opened(numeral(keys["sensors"]), **checked_keys(Scenario, how_to_read))
    for column, _ in getattr(sensors, "settings", ()):
        fallback.pop(column, None)

    if "sensors" in chosen:
        chosen["sensors"] = sensors
        if not isinstance(sensors, int | float):
            fallback.pop("region", None)  # the paper's square says nothing about another layout
    keys = fallback | chosen
    return Scenario(**{key: keys[key] for key in keys_of(Scenario) if key in keys})


def _study_keys(given: Mapping[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The checked value of each key that is not the scenario's."""
    keys = {**defaults, **given}
    values = checked_keys(StudyKeys, {key: keys[key] for key in keys_of(StudyKeys)})
    values["extra_rules"] = checked_rules(values["extra_rules"])
    for key in _STUDY_FILES:
        if values[key] and not os.path.isfile(values[key]):
            raise InputError(f"{key} = {str(values[key])!r:.300}: there is no such file")
    return values


def _as_written(key: str, value: Any, folder: Path | None) -> Any:
    """A value as a parameter file has it."""
    if key == "extra_rules":
        return {name: _as_written(repr(name), rule, folder) for name, rule in value.items()} or None
    if isinstance(value, FunctionInFile):
        return f"{_as_written(key, value.path, folder)}:{value.function}"
    if callable(value):
        raise InputError(f"{key} is a function itself, which a parameter file cannot hold")
    if isinstance(value, Path | SensorFile):
        return seen_from(folder, Path(value)) if folder else Path(value).resolve().as_posix()
    if value is None and key.endswith("_prior"):
        return "uniform"
    return plain(value)


def read_keys(path: Path) -> dict[str, Any]:
    """The keys of one parameter file, with the files that it names found from its folder."""
    keys = read_key_file(path, {"sensors": MAX_SENSORS}, nested=["extra_rules"])
    for key in FILES:
        name = keys.get(key)
        if isinstance(name, str):
            keys[key] = path.parent / os.path.expanduser(name.replace("\\", "/"))
    if "sensor_model" in keys:
        keys["sensor_model"] = checked_sensor(keys["sensor_model"], path.parent)
    if isinstance(keys.get("extra_rules"), dict):
        entries: dict[str, TextOnLine] = keys["extra_rules"]
        keys["extra_rules"] = {
            name: checked_rule(name, text, path.parent, f"{path}, line {line}: ")
            for name, (text, line) in entries.items()
        }
    return keys


def paper_values() -> dict[str, Any]:
    """Every key with its value in params/paper.yaml."""
    values = read_keys(locate("paper"))
    # The reader leaves `false` a word, but a parameter cell's default is compared with False.
    switch = {"keep_suspect_values": values["keep_suspect_values"]}
    return values | checked_keys(Scenario, switch)


def locate(source: str | os.PathLike[str]) -> Path:
    """A path as it is, or the shipped file of that name."""
    if source in SHIPPED:
        return shipped("params") / f"{source}.yaml"
    return Path(os.path.expanduser(source))


def shipped_name(source: str) -> str | None:
    """`paper`, `quick` or `example`, if this is that very file."""
    path = locate(source).resolve()
    return next((name for name in SHIPPED if locate(name).resolve() == path), None)


def load(source: str | os.PathLike[str]) -> Parameters:
    """The parameters in a file, or in the shipped `paper`, `quick` or `example`."""
    path = locate(source)
    keys = read_keys(path)
    try:
        parameters = Parameters(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if keys.get("snr_grid_db") and {"power_bins", "power_spread"} & keys.keys():
        logger.warning("%s: snr_grid_db takes the place of power_bins and power_spread", path)
    return parameters
