"""The set-up: sensors (Section 2.2), target (Section 2.1) and search grid (Section 3.4)."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from inspect import Parameter, Signature
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import model
from .base.checks import Decibels, InputError, Positive, invalid_value
from .base.results import Displayed, Summary
from .model import Array
from .spec import identity, kinds, showing, validation
from .spec.caching import derived
from .spec.grid import Grid, bins_per_axis, candidates, frozen, lattice, masses
from .spec.sensor_model import users_local_pd
from .spec.sensors import SENSORS, Network, Projection

_EACH = ", or one such value per sensor"
# These all follow from the key `sensor_model`. Overriding one would change half of the model.
_NOT_TO_OVERRIDE = ("thresholds", "rho0", "rho1", "bit_probabilities")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Scenario(Displayed):
    """A sensor network, the target that it looks for, and the grid on which it searches.

    The defaults are the paper's. A scenario is immutable: each key is an attribute, and
    `replace` gives a changed copy. Below, K is the number of sensors and d that of the axes.
    Lengths are in the unit of the sensors' positions, or in metres if those are in degrees.

    Parameters
    ----------
    sensors : int, array (K, d), path or DataFrame, default 64
        A square number n² gives the paper's grid, with sensors at i / (n + 1) on the unit square.
        For any other layout, give the positions, with d = 1, 2 or 3, or a sensor file or DataFrame
        that lists them.
    attenuation : {"power_law", "exponential"} or callable, default "power_law"
        How the signal fades with distance. This is the amplitude attenuation function (AAF) of
        Eq. 2.3 or 2.4. Your own function takes an array of distances, and returns the amplitudes
        g of Eq. 2.1.
    eta : float, default 0.2
        η, the distance over which the signal fades. Under the power law, half of the target's
        power is left at this distance.
    alpha : float, default 4
        α, the exponent of the power law.
    snr_db : float, default 10
        The signal-to-noise ratio (SNR) in dB. It is the target's power divided by the mean noise
        variance, and may be from -300 to 300.
    noise_variance : float or array (K,), default 1
        σw², the variance of a sensor's noise.
    local_pf : float or array (K,), default 0.05
        A sensor's own false-alarm rate. With this probability it sends a 1 without a target.
    bit_error : float or array (K,), default 0
        The probability that a link flips a bit. This bit-error probability (BEP) is at most 0.5.
    sensor_model : "energy" or callable, default "energy"
        How a sensor responds to a signal. The paper's is an energy detector of a fading signal.
        Your own function takes the arrays ``(local_pf, snr)``, and returns the probability that
        the sensor sends a 1. Here `snr` is the received power divided by that sensor's noise
        variance, as a plain ratio. At ``snr = 0`` the function must return `local_pf`.
    region : array (d, 2), optional
        Where the target may be. Give ``[low, high]`` for each axis, in the sensors' own units. By
        default it is the unit square for the paper's grid, and otherwise the sensors' bounding box.
    position_bins : int or sequence of d ints, default 100
        The number of bins along each axis of the region. Their centres are the grid points at
        which the rules look for the target.
    power_bins : int, default 10
        The number of candidate powers.
    power_spread : float, default 0.1
        ρs, the spread of the candidate powers. They are the centres of `power_bins` bins, which
        cover the range from 1 - ρs to 1 + ρs times the true power.
    snr_grid_db : sequence of float, optional
        The candidate powers in dB, in place of `power_bins` and `power_spread`.
    position_prior : array or "uniform", optional
        The prior probability of each position bin, indexed ``[x][y][z]`` or as a flat list. The
        values need not add up to 1.
    power_prior : array or "uniform", optional
        The prior probability of each candidate power.
    radius : float, optional
        The distance within which the rules "scan" and "local_vote" count ones; by default `eta`.
    design_snr_db : float, optional
        The SNR in dB for which the rule "point_optimal" is built. By default it is the SNR that
        makes that rule's worst loss to the optimum least, which depends only on the network.
    region_as : {"ranges", "corners"}, optional
        Whether `region` gives a range for each axis, which is the default, or two opposite corners.
    coordinates : str, optional
        What a sensor file's coordinates are, if the file does not say: "degrees", "lengths", or
        a unit such as "km".
    id_column : str or int, optional
        The name or number of the sensor file's column of ids, if several could be meant. "row"
        matches reports to sensors by their order instead.
    missing : float, str or a sequence of these, optional
        The codes that mean no reading in a table of reports, such as ``[-9999, "ERR"]``.
    value_column : str or int, optional
        In a log with a row per report, the name or number of the column of readings.
    interval : float, optional
        A length of time in seconds. Each day is cut into intervals of this length, starting at
        midnight, and the reports within one interval form one snapshot.
    row_order : {"as_written", "by_time"}, optional
        The order in which `watch` and a baseline take the rows of a table. "as_written" takes
        them as they stand, and "by_time" sorts them and drops exact repeats. Without this key,
        the times must rise from row to row, or fall throughout.
    keep_suspect_values : bool, default False
        Whether to take values that look like codes, running totals or a stuck sensor as
        readings. By default they are refused.

    Raises
    ------
    ValueError
        If a key is unknown, or its value is not allowed. The message says what is allowed.

    Examples
    --------
    >>> import wsnlib
    >>> paper = wsnlib.Scenario()
    >>> paper.count, paper.power
    (64, 10.0)
    >>> line = wsnlib.Scenario(sensors=[[0], [10], [20]], eta=5, local_pf=[0.05, 0.05, 0.2])
    >>> line.region
    ((0.0, 20.0),)
    >>> line.rho1([[0]]).round(2)  # the chance of each 1, with a target at the first sensor
    array([[0.55, 0.12, 0.21]])
    """

    # The text in each annotation completes the error message "it must be ...".
    sensors: Annotated[kinds.Sensors, SENSORS] = 64
    attenuation: Annotated[
        kinds.Law, "power_law or exponential, or in Python a function of the distance"
    ] = "power_law"
    eta: Annotated[Positive, "a positive distance"] = 0.2
    alpha: Annotated[Positive, "a positive number"] = 4.0
    snr_db: Annotated[Decibels, "a number from -300 to 300"] = 10.0
    noise_variance: Annotated[kinds.Variances, "a positive number" + _EACH] = 1.0
    local_pf: Annotated[kinds.Rates, "above 0 and below 1" + _EACH] = 0.05
    bit_error: Annotated[kinds.BitErrors, "from 0 to 0.5" + _EACH] = 0.0
    sensor_model: Annotated[kinds.SensorModel, "energy, or a function (local_pf, snr)"] = "energy"

    # Where the target may be, and what the rules search
    region: Annotated[
        kinds.Ranges | None,
        "a [low, high] pair per axis; for two corners, set the key region_as to corners",
    ] = None
    position_bins: Annotated[kinds.PositionBins, "a whole number, 1 or more, or one per axis"] = 100
    power_bins: Annotated[kinds.PowerBins, "a whole number from 1 to the limit of 1000"] = 10
    power_spread: Annotated[kinds.Fraction, "a number from 0 to 1"] = 0.1
    snr_grid_db: Annotated[kinds.Levels | None, "a list of 1 to 1000 numbers from -300 to 300"] = (
        None
    )
    position_prior: Annotated[
        kinds.Prior | None, "'uniform', or a prior weight of 0 or more for each position bin"
    ] = None
    power_prior: Annotated[
        kinds.Prior | None, "'uniform', or a prior weight of 0 or more for each power"
    ] = None
    radius: Annotated[Positive | None, "a positive distance"] = None
    design_snr_db: Annotated[Decibels | None, "a number from -300 to 300"] = None

    # How the user's tables are to be read
    region_as: Annotated[kinds.RegionAs | None, "ranges or corners"] = None
    coordinates: Annotated[kinds.Coordinates | None, f"one of {', '.join(kinds.COORDINATES)}"] = (
        None
    )
    id_column: Annotated[kinds.Column | None, "the name or the number of a column, or 'row'"] = None
    missing: Annotated[
        kinds.Codes | None,
        "a value, or a list of values such as [-9999, ERR], that stand for no reading",
    ] = None
    value_column: Annotated[kinds.Column | None, "the name or the number of a column"] = None
    interval: Annotated[kinds.Interval | None, "a number of seconds, above 0 and at most 86400"] = (
        None
    )
    row_order: Annotated[kinds.RowOrder | None, "as_written or by_time"] = None
    keep_suspect_values: Annotated[bool, "true or false"] = False

    def __init__(self, **keys: Any) -> None:
        validation.validate(self, keys)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for name in _NOT_TO_OVERRIDE:
            if getattr(cls, name) is not getattr(Scenario, name):
                raise InputError(
                    f"{cls.__name__} overrides {name}, which some rules would not follow. Give the "
                    "key sensor_model a function (local_pf, snr) instead, or override log_gain"
                )

    def replace(self, **keys: Any) -> Self:
        """Make a copy with some keys changed.

        Parameters
        ----------
        **keys
            Any keys of `Scenario`. A setting given here overrides a sensor file's column.
            New `sensors` keep the region if they all lie within it.

        Returns
        -------
        Scenario
            Of the same class. A subclass keeps its attributes, and its ``__init__`` is not run.

        Examples
        --------
        >>> import wsnlib
        >>> wsnlib.Scenario(sensors=49).replace(bit_error=0.1)
        Scenario(sensors=49, bit_error=0.1)
        """
        return validation.copy_with(self, keys)

    # The sensors

    @cached_property
    def network(self) -> Network:
        # The sensors' positions and ids, and how tables of their reports are read.
        return Network.of(self)

    @property
    def positions(self) -> Array:
        """The sensors' positions, (K, d); metres north and east if they were given in degrees."""
        return self.network.positions

    @property
    def count(self) -> int:
        """The number of sensors, K."""
        return len(self.positions)

    @property
    def ids(self) -> tuple[str, ...] | None:
        """The sensors' ids, if a sensor file gave them."""
        return self.network.ids

    @property
    def projection(self) -> Projection | None:
        """The map from degrees to metres, if the sensors were given in degrees."""
        return self.network.projection

    def as_given(self, points: Array) -> Array:
        """Convert points to the units in which the sensors were given.

        Parameters
        ----------
        points : array (N, d)
            In the units of `positions`.

        Returns
        -------
        array (N, d)
            Latitude and longitude if the sensors were given so, and otherwise the same points.
        """
        return self.projection.to_degrees(points) if self.projection else points

    def each(self, key: str) -> Array:
        """Give a setting's value for each sensor, even if one value was given for all.

        Parameters
        ----------
        key : {"noise_variance", "local_pf", "bit_error"}
            The setting.

        Returns
        -------
        array (K,)

        Examples
        --------
        >>> import wsnlib
        >>> wsnlib.Scenario(sensors=4).each("local_pf")
        array([0.05, 0.05, 0.05, 0.05])
        """
        return np.broadcast_to(np.array(getattr(self, key)), self.count)

    @derived
    def thresholds(self) -> Array:
        """The energy γ above which each sensor fires (Eq. 2.7), (K,)."""
        if callable(self.sensor_model):
            raise InputError("only the paper's sensor has an energy threshold, not a sensor_model")
        return frozen(model.energy_threshold(self.each("local_pf"), self.each("noise_variance")))

    @derived
    def rho0(self) -> Array:
        """ρ0, the probability that each sensor's bit arrives as 1 without a target, (K,)."""
        return frozen(model.through_channel(self.each("local_pf"), self.each("bit_error")))

    # The target

    @derived
    def power(self) -> float:
        """The target's true power σs², in the units of `noise_variance`."""
        return float(np.mean(self.noise_variance) * 10 ** (self.snr_db / 10))

    def log_gain(self, targets: ArrayLike) -> Array:
        """Give ln g², the logarithm of the share of a target's power that reaches each sensor.

        Override this in a subclass for a gain that depends on more than the distance.

        Parameters
        ----------
        targets : array (N, d)
            Positions of a target, in the units of `positions`.

        Returns
        -------
        array (N, K)

        Examples
        --------
        >>> import numpy as np, wsnlib
        >>> scenario = wsnlib.Scenario(sensors=[[0.0], [0.2]], eta=0.2)
        >>> np.exp(scenario.log_gain([[0.0]]))  # half the power is left at the distance η
        array([[1. , 0.5]])
        """
        from scipy.spatial.distance import cdist  # slow to load, and making a scenario needs none

        distance = cdist(np.atleast_2d(targets), self.positions)
        return model.log_gain(distance, self.attenuation, self.eta, self.alpha)

    def bit_probabilities(self, received: Array) -> tuple[Array, Array]:
        """Give the probabilities that each sensor's bit arrives as 1, and as 0.

        Parameters
        ----------
        received : array (..., K)
            The signal's power at each sensor, in the units of `noise_variance`.

        Returns
        -------
        one, zero : array (..., K)
            They add up to 1, and each is accurate even when the other is nearly 1.
        """
        noise = self.each("noise_variance")
        bit_error = self.each("bit_error")
        if not callable(self.sensor_model):
            return model.bit_probabilities(self.thresholds, noise + received, bit_error)
        hit = users_local_pd(self.sensor_model, self.each("local_pf"), received / noise)
        return model.through_channel(hit, bit_error), model.through_channel(1 - hit, bit_error)

    def rho1(self, targets: ArrayLike) -> Array:
        """Give ρ1, the probability that each sensor's bit arrives as 1 with a target.

        Parameters
        ----------
        targets : array (N, d)
            Positions of a target of the true power, in the units of `positions`.

        Returns
        -------
        array (N, K)
        """
        one, _ = self.bit_probabilities(self.power * np.exp(self.log_gain(targets)))
        return one

    # The search grid

    @derived
    def box(self) -> Array:
        """`region` in the units of `positions`, (d, 2)."""
        if self.projection and identity.given_keys(self).get("region") is None:
            return self.network.box(None)  # the bounding box, with no round trip through degrees
        return self.network.box(self.region)

    @derived
    def shape(self) -> tuple[int, ...]:
        """The number of position bins along each axis."""
        return bins_per_axis(self.position_bins, self.box)

    @derived
    def bin_size(self) -> Array:
        """The width of a position bin along each axis, (d,)."""
        return frozen((self.box[:, 1] - self.box[:, 0]) / self.shape)

    @derived
    def centres(self) -> Array:
        """The centre of every position bin, those of zero mass too, (bins, d)."""
        steps = lattice([np.arange(n) + 0.5 for n in self.shape])
        return frozen(self.box[:, 0] + steps * self.bin_size)

    @derived
    def mass(self) -> Array:
        """The prior mass of each of `centres`, (bins,). They add up to 1."""
        return masses("position_prior", self.position_prior, self.shape)

    @derived
    def grid(self) -> Grid:
        """The candidate positions and powers that the rules search, and their prior masses."""
        if self.snr_grid_db is None:
            offsets = (2 * np.arange(self.power_bins) + 1) / self.power_bins - 1  # within ±1
            powers = self.power * (1 + self.power_spread * offsets)
        else:
            powers = np.mean(self.noise_variance) * 10 ** (np.array(self.snr_grid_db) / 10)
        power_mass = masses("power_prior", self.power_prior, powers.shape)
        return candidates(self.centres, self.mass, powers, power_mass)

    @derived
    def known_grid(self) -> Grid:
        """The positions of `grid` at the true power alone, for the rules that know it."""
        grid = self.grid
        return Grid(grid.positions, grid.mass, frozen([self.power]), frozen([1]))

    # A scenario as a value: compared, shown, copied and pickled

    def __eq__(self, other: object) -> bool:
        return identity.are_equal(self, other)

    def __hash__(self) -> int:
        # Other keys may be long lists, or functions that have no hash. Equality tells those apart.
        return hash((self.count, self.eta, self.snr_db))

    def __repr__(self) -> str:
        return showing.described(self)

    def _summary(self) -> Summary:
        return showing.summary(self)

    def __getstate__(self) -> dict[str, Any]:
        return identity.defining_attributes(self)


# What `help` and Shift-Tab show in place of `**keys`.
Scenario.__init__.__signature__ = Signature(  # type: ignore[attr-defined]
    [
        Parameter("self", Parameter.POSITIONAL_ONLY),
        *(Parameter(f.name, Parameter.KEYWORD_ONLY, default=f.default) for f in fields(Scenario)),
    ]
)


def checked_scenario(scenario: Any, key: str = "scenario") -> Scenario:
    """Check that the argument `key` of a public function is a scenario, and return it."""
    if not isinstance(scenario, Scenario):
        raise invalid_value(key, scenario, "a wsnlib.Scenario")
    return scenario
