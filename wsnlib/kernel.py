"""The fast twin of the searching rules in rules.py. Every trick that makes it fast is here.

1. The LLR is affine in the bits, so a cell's likelihood ratio is a constant times one factor
   for each sensor that fired: a few multiplications, and no `exp`.
2. A tile of WIDTH neighbouring positions is multiplied and summed in vector registers
   (lanes.py). Its table for one power stays in cache while snapshots stream past.
3. Snapshots are sorted by their first PREFIX factors, whose product they share, and then by
   length, so that the processor predicts the loops.
4. The first pass over a tile gives the sums, and bounds on the maxima. Only a tile that may
   set a new record is multiplied a second time. A few probed positions set the first records.
5. Each row of factors is divided by its largest entry in the tile. Products then only shrink,
   so they never overflow, and the divisors give a bound on the tile's likelihood ratios.
   A tile is skipped if that is negligible beside the sum so far, or beside the probes.
6. Underflow can only lose terms below the smallest float. A snapshot whose result is not far
   above that is done again in float64 and, if that fails too, by the readable rules.

A snapshot belongs to one thread and meets its tiles and factors in a fixed order, so neither
the number of threads nor the other snapshots change its result.
"""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.special import logsumexp

from . import rules
from .lanes import WIDTH, aligned, lane_of, largest, load, maximum, total
from .model import Array
from .scenario import Grid, Scenario
from .work import in_threads, parts, steps

PREFIX = 3
SLAB = 2**25  # table entries built and held at a time
NEGLIGIBLE = 1e-6  # all skipped tiles together hold less than this share of any sum
HEADROOM = 2.0**100  # products start from here, far from the slow denormal numbers
# For each precision: the smallest Bayes sum that underflow cannot have harmed, and the most
# factors whose worst-case rounding stays below 5e-5.
PRECISIONS = {np.float32: (1e-25, 400), np.float64: (1e-280, np.inf)}
GLRT, GB2, GB1, BAYES = range(4)  # maxima over positions; the last two only locate the target

# _nrt=False: these loops allocate nothing, so they need not count references.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)
inlined = numba.njit(forceinline=True, **_OPTIONS)


class Found(NamedTuple):
    """A rule's statistics, and the index of the grid position that each one points to."""

    statistic: Array
    where: np.ndarray


class Rows(NamedTuple):
    """Snapshot t uses table row 0 and the rows `numbers[starts[t] : stops[t]]`."""

    numbers: np.ndarray
    starts: np.ndarray
    necks: np.ndarray  # where the prefix ends
    stops: np.ndarray
    heads: np.ndarray  # equal for equal prefixes


# The compiled loops


@inlined
def _times(ratio: Any, table: Any, at: int, numbers: Any, start: int, stop: int) -> Any:
    for r in range(start, stop):
        ratio = ratio * load(table, at + numbers[r])
    return ratio


@inlined
def _keep_best(vector: Any, factor: float, tile: int, best: Any, where: Any, at: Any) -> None:
    top = largest(vector)
    if top * factor > best[at]:
        best[at], where[at] = top * factor, tile * WIDTH + lane_of(vector, top)


@compiled
def _multiply(
    rows: Rows, table: Any, scale: Any, floor: Any, masses: Any, scratch: Any, out: Any
) -> None:
    numbers, starts, necks, stops, heads = rows
    (mass, power_mass), (live, tops), (sums, gathered, best, where) = masses, scratch, out
    tiles, powers, height, _ = table.shape
    for tile in range(tiles):
        weight, factor, n = load(mass, tile), scale[tile], 0
        for t in range(len(starts)):
            live[n], tops[n, GLRT], tops[n, GB2] = t, 0, 0
            n += factor[t] * HEADROOM > NEGLIGIBLE * max(gathered[t], floor[t])

        for j in range(powers):
            at, held, prefix = (tile * powers + j) * height, -1, weight
            for a in range(n):
                t = live[a]
                if heads[t] != held:
                    held = heads[t]
                    prefix = _times(load(table, at), table, at, numbers, starts[t], necks[t])
                ratio = _times(prefix, table, at, numbers, necks[t], stops[t])
                share, top = factor[t] * total(ratio * weight), factor[t] * largest(ratio)
                sums[j, t] += share
                gathered[t] += power_mass[j] * share
                tops[a, GLRT] = max(tops[a, GLRT], top)
                tops[a, GB2] += power_mass[j] * top

        heaviest = largest(weight)
        for a in range(n):
            t = live[a]
            if (
                tops[a, GLRT] > best[t, GLRT]
                or tops[a, GB2] > best[t, GB2]
                or tops[a, GLRT] * heaviest > best[t, GB1]
                or tops[a, GB2] * heaviest > best[t, BAYES]
            ):
                peak = evidence = weight * 0
                for j in range(powers):
                    at = (tile * powers + j) * height
                    ratio = _times(load(table, at), table, at, numbers, starts[t], stops[t])
                    peak, evidence = maximum(peak, ratio), evidence + ratio * power_mass[j]
                _keep_best(peak, factor[t], tile, best, where, (t, GLRT))
                _keep_best(evidence, factor[t], tile, best, where, (t, GB2))
                _keep_best(peak * weight, factor[t], tile, best, where, (t, GB1))
                _keep_best(evidence * weight, factor[t], tile, best, where, (t, BAYES))


@compiled
def _add(rows: Rows, table: Any, out: Any) -> None:
    for t in range(len(out)):
        for r in range(rows.starts[t], rows.stops[t]):
            row = table[rows.numbers[r]]
            for column in range(len(row)):
                out[t, column] += row[column]


@compiled
def _best_sum(rows: Rows, table: Any, best: Any, where: Any) -> None:
    for tile in range(len(table)):
        at = tile * table.shape[1]
        for t in range(len(best)):
            value = load(table, at)
            for r in range(rows.starts[t], rows.stops[t]):
                value = value + load(table, at + rows.numbers[r])
            _keep_best(value, 1.0, tile, best, where, t)


@compiled
def _best_projection(z: Any, table: Any, best: Any, where: Any) -> None:
    """G-LOD's signed square, with each direction rescaled to the sensors that reported."""
    for tile in range(len(table)):
        at = tile * table.shape[1]
        for t in range(len(best)):
            along = length2 = load(table, at) * 0
            for k in range(z.shape[1]):
                if z[t, k] != 0:
                    weight = load(table, at + 1 + k)
                    along, length2 = along + weight * z[t, k], length2 + weight * weight
            if largest(length2 * -1) > -1e-200:
                best[t] = np.nan  # what is left of some direction has underflowed
            _keep_best(along / length2 * maximum(along, along * -1), 1.0, tile, best, where, t)


# Tiles, rows and jobs


def _compact(points: Array, index: np.ndarray) -> np.ndarray:
    """`index`, ordered so that each WIDTH points lie close together: cut across the long side."""
    if len(index) <= WIDTH:
        return index
    own, cut = points[index], -(-len(index) // WIDTH) // 2 * WIDTH
    index = index[np.argsort(own[:, np.ptp(own, axis=0).round(9).argmax()], kind="stable")]
    return np.concatenate([_compact(points, index[:cut]), _compact(points, index[cut:])])


@lru_cache(maxsize=4)
def _tiles(grid: Grid) -> tuple[np.ndarray, Array]:
    """Position indices (tiles, WIDTH), neighbours together, and their masses.

    The tiles are scattered, so that a snapshot soon meets one near its peak and can skip more.
    One is filled up with copies of a position that carry no mass.
    """
    order = _compact(grid.positions, np.arange(len(grid.mass)))
    padding = (0, -len(order) % WIDTH)
    index = np.pad(order, padding, "edge").reshape(-1, WIDTH)
    scatter = np.argsort(np.arange(len(index)) * 0.6180339887 % 1)
    return index[scatter], np.pad(grid.mass[order], padding).reshape(-1, WIDTH)[scatter]


def _slabs(grid: Grid, entries_per_position: int) -> list[range]:
    return parts(len(_tiles(grid)[0]), SLAB // (WIDTH * entries_per_position))


def _rows(flags: np.ndarray) -> Rows:
    """Flag k of a snapshot selects table row 1 + k. Unsigned numbers index faster in numba."""
    snapshot, flag = np.divmod(np.flatnonzero(flags), flags.shape[1])
    ends = np.searchsorted(snapshot, np.arange(len(flags) + 1))
    numbers, starts, stops = np.append(flag + 1, [0] * PREFIX), ends[:-1], ends[1:]
    necks = np.minimum(starts + PREFIX, stops)
    heads = sum(numbers[starts + i] * (starts + i < necks) << 16 * i for i in range(PREFIX))
    bounds = (part.astype(np.uint64) for part in (starts, necks, stops))
    return Rows(numbers.astype(np.uint16), *bounds, heads)  # type: ignore[call-arg]


def _order(flags: np.ndarray) -> np.ndarray:
    pieces = parts(len(flags), 2**20 // flags.shape[1])
    lists = in_threads(_rows, [flags[piece.start : piece.stop] for piece in pieces])
    return np.lexsort(np.hstack([(rows.stops - rows.starts, rows.heads) for rows in lists]))


def _jobs(todo: np.ndarray) -> list[np.ndarray]:
    """Shares that are long enough to repay reading the table, and short enough to even out."""
    return [todo[part] for part in parts(len(todo), int(np.clip(len(todo) // 4, 64, 2048)))]


# GLRT, Bayes, GB1 and GB2


class _Tally(NamedTuple):
    """What the slabs so far say of each snapshot, in logarithms."""

    sums: Array  # per power, the sum over positions
    floor: Array  # a lower bound on the Bayes sum
    best: Array  # the four maxima over positions
    where: np.ndarray

    def add(self, part: np.ndarray, sums: Array, best: Array, where: np.ndarray) -> None:
        self.sums[part] = np.logaddexp(self.sums[part], sums)
        self.where[part] = np.where(best > self.best[part], where, self.where[part])
        self.best[part] = np.maximum(best, self.best[part])


def _log_rows(scenario: Scenario, points: Array, powers: Array, gaps: bool) -> Array:
    """ln of the factors, (powers, points, rows).

    Row 0 is the likelihood ratio of all zeros, row 1 + k turns sensor k's 0 into a 1, and row
    1 + K + k takes its 0 away.
    """
    one, zero = rules.llr_terms(scenario, powers[:, None, None] * np.exp(scenario.log_gain(points)))
    return np.dstack([zero.sum(axis=2), one - zero, *([-zero] if gaps else [])])


@lru_cache(maxsize=3)
def _factors(scenario: Scenario, grid: Grid, slab: range, gaps: bool, dtype: Any) -> Any:
    """The table (tiles, powers, rows, WIDTH), ln of its divisors, and its smallest safe sum."""
    index, powers, height = _tiles(grid)[0][slab], grid.powers, 1 + scenario.count * (1 + gaps)
    table = aligned((len(slab), len(powers), height), dtype)
    divisors = np.empty((height, len(slab)))

    def fill(tiles: range) -> None:
        logs = _log_rows(scenario, grid.positions[index[tiles].ravel()], powers, gaps)
        logs = logs.reshape(len(powers), len(tiles), WIDTH, height)
        divisors[:, tiles] = (top := logs.max(axis=(0, 2))).T
        top[:, 0] -= np.log(HEADROOM)
        table[tiles.start : tiles.stop] = np.exp(logs - top[:, None]).transpose(1, 0, 3, 2)

    in_threads(fill, parts(len(slab), 2**17 // (WIDTH * height * len(powers))))
    # A factor or a mass that has itself underflowed loses a term at the height of HEADROOM.
    faint = min(table.min(), grid.mass.min()) < np.finfo(dtype).tiny
    return table, divisors, PRECISIONS[dtype][0] * (HEADROOM if faint else 1)


def _sums_of_rows(rows: Rows, table: Array) -> Array:
    _add(rows, table, out := np.tile(table[0], (len(rows.starts), 1)))
    return out


@lru_cache(maxsize=2)
def _probes(scenario: Scenario, grid: Grid, gaps: bool) -> tuple[Array, Array]:
    """Rows that add up to a lower bound on ln Σ r̄ exp(LLR) at a few positions, and their ln r.

    The bound is the LLR's mean over the powers (Jensen's inequality), less a margin for rounding.
    """
    tiles = _tiles(grid)[0][: min(128, 2**22 // (scenario.count * len(grid.powers)))]
    points = grid.positions[tiles]
    middle = ((points - points.mean(axis=1, keepdims=True)) ** 2).sum(axis=2).argmin(axis=1)
    index = tiles[np.arange(len(tiles)), middle]
    logs = _log_rows(scenario, grid.positions[index], grid.powers, gaps)
    table = (logs * grid.power_mass[:, None, None]).sum(axis=0).T.copy()
    table[0] -= 1e-3
    return table, np.log(grid.mass[index])


def _quickly(grid: Grid, slab: range, tables: Any, tally: _Tally, part: Any, rows: Rows) -> Any:
    """Add a slab to the tally of the snapshots `part`; say for which of them that was safe."""
    (table, divisors, smallest), m = tables, len(part)
    index, mass = (array[slab].ravel() for array in _tiles(grid))
    bound = _sums_of_rows(rows, divisors)
    scale = np.exp(bound - bound.max(axis=1, keepdims=True)).T.copy()
    shift = bound.max(axis=1, keepdims=True) - np.log(HEADROOM)
    with np.errstate(divide="ignore", over="ignore"):
        floor, best = np.exp(tally.floor[part] - shift[:, 0]), np.exp(tally.best[part] - shift)
        sums, gathered, where = np.zeros((len(grid.powers), m)), np.zeros(m), np.full((m, 4), -1)
        masses = mass.astype(table.dtype), grid.power_mass
        scratch = np.empty(m, np.uint32), np.empty((m, 2))
        _multiply(rows, table, scale, floor, masses, scratch, (sums, gathered, best, where))
        safe = np.maximum(gathered, floor) > smallest
        sums, best = np.log(sums.T) + shift, np.log(np.where(where < 0, 0, best)) + shift
        tally.floor[part] = np.maximum(tally.floor[part], np.log(gathered * safe) + shift[:, 0])
    tally.add(part[safe], sums[safe], best[safe], index[where[safe]])
    return safe


def _readably(scenario: Scenario, grid: Grid, slab: range, bits: Array) -> Any:
    """A slab's sums, maxima and their places from the readable LLR, whose range has no limit."""
    index, mass = (array[slab].ravel() for array in _tiles(grid))
    index, log_mass = index[mass > 0], np.log(mass[mass > 0])
    llr = rules.llr_surface(scenario, bits, replace(grid, positions=grid.positions[index]))
    peak, evidence = llr.max(axis=2), logsumexp(llr + np.log(grid.power_mass), axis=2)
    maps = np.stack([peak, evidence, peak + log_mass, evidence + log_mass], axis=1)
    return logsumexp(llr + log_mass[:, None], axis=1), maps.max(axis=2), index[maps.argmax(axis=2)]


def grid_rules(scenario: Scenario, grid: Grid, bits: Array) -> dict[str, Found]:
    """GLRT, Bayes, GB1 and GB2 over this grid."""
    n, powers, gaps = len(bits), len(grid.powers), bool((bits != bits).any())
    flags = np.hstack([bits == 1, bits != bits]) if gaps else bits == 1
    order, lengths = _order(flags), np.count_nonzero(flags, axis=1)
    nothing = np.full((n, powers), -np.inf), np.empty(n), np.empty((n, 4))
    tally, done = _Tally(*nothing, np.zeros((n, 4), np.int64)), np.empty(n, bool)
    probes, log_mass = _probes(scenario, grid, gaps)

    def prepare(part: np.ndarray) -> tuple[np.ndarray, Rows]:
        rows = _rows(flags[part])
        known = _sums_of_rows(rows, probes)
        tally.floor[part] = (known + log_mass).max(axis=1)
        tally.best[part, GLRT] = tally.best[part, GB2] = known.max(axis=1)
        tally.best[part, GB1] = tally.best[part, BAYES] = tally.floor[part]
        return part, rows

    jobs = in_threads(prepare, _jobs(order))

    def work(slab: range, tables: Any, todo: np.ndarray, job: tuple[np.ndarray, Rows]) -> None:
        part, rows = job
        if (keep := todo[part]).any():
            rows = Rows(rows.numbers, *(array[keep] for array in rows[1:]))
            done[part[keep]] = _quickly(grid, slab, tables, tally, part[keep], rows)

    for slab in steps(_slabs(grid, (scenario.count + 1) * powers)):
        done[:] = False
        for dtype, (_, most) in PRECISIONS.items():
            if (todo := ~done & (lengths <= most)).any():
                tables = _factors(scenario, grid, slab, gaps, dtype)
                in_threads(partial(work, slab, tables, todo), jobs, shown=True)
        left = np.flatnonzero(~done)
        for hard in parts(len(left), 2**23 // (len(slab) * WIDTH * powers)):
            tally.add(left[hard], *_readably(scenario, grid, slab, bits[left[hard]]))

    gb1 = tally.sums.max(axis=1)
    bayes = gb1 + np.log((np.exp(tally.sums - gb1[:, None]) * grid.power_mass).sum(axis=1))
    values = {"glrt": tally.best[:, GLRT], "gb2": tally.best[:, GB2], "gb1": gb1, "bayes": bayes}
    return {name: Found(values[name], tally.where[:, at]) for at, name in enumerate(values)}


# G-LOD and the scan statistic: the largest of many sums, in float64


@lru_cache(maxsize=2)
def _summands(scenario: Scenario, slab: range, kind: str) -> np.ndarray:
    """A table (tiles, 1 + K, WIDTH): the value for all zeros, then what each 1 adds."""
    points = scenario.grid.positions[_tiles(scenario.grid)[0][slab].ravel()]
    if kind == "scan":
        weights = rules.within_radius(scenario, points)
    else:
        weights = rules.unit_vectors(rules.log_root_psi(scenario) + scenario.log_gain(points))
    bits = np.array([[0.0], [1.0]])
    zero, one = rules.standardised(scenario, bits) if kind == "glod" else bits
    rows = np.column_stack([(weights * zero).sum(axis=1), weights * (one - zero)])
    table = aligned((len(slab), 1 + scenario.count), np.float64)
    table[...] = rows.reshape(len(slab), WIDTH, -1).swapaxes(1, 2)
    return table


def _search(scenario: Scenario, bits: Array, kind: str) -> Found:
    best, where = np.full(len(bits), -np.inf), np.zeros(len(bits), np.int64)
    order = np.argsort(np.count_nonzero(bits == 1, axis=1))

    def job(table: np.ndarray, index: np.ndarray, part: np.ndarray) -> None:
        top, at = best[part], np.full(len(part), -1)
        if kind == "glod with gaps":
            _best_projection(rules.standardised(scenario, bits[part]), table, top, at)
        else:
            _best_sum(_rows(bits[part] == 1), table, top, at)
        best[part], where[part] = top, np.where(at < 0, where[part], index[at])

    for slab in steps(_slabs(scenario.grid, 16 * scenario.count) if len(bits) else []):
        index = _tiles(scenario.grid)[0][slab].ravel()
        in_threads(partial(job, _summands(scenario, slab, kind), index), _jobs(order), True)
    return Found(best, where)


def scan(scenario: Scenario, bits: Array) -> Found:
    """The scan statistic."""
    return _search(scenario, bits, "scan")


def glod(scenario: Scenario, bits: Array) -> Found:
    """G-LOD."""
    gaps = np.isnan(bits).any(axis=1)
    best, where = np.empty(len(bits)), np.empty(len(bits), np.int64)
    best[~gaps], where[~gaps] = _search(scenario, bits[~gaps], "glod")
    square, where[gaps] = _search(scenario, bits[gaps], "glod with gaps")
    best[gaps] = np.sign(square) * np.sqrt(np.abs(square))

    left = np.flatnonzero(~np.isfinite(best))  # only the readable rule has the range for these
    left = left[np.lexsort(np.isnan(bits[left]).T)]
    for part in parts(len(left), 2**22 // len(scenario.grid.mass)):
        surface = rules.lod_surface(scenario, bits[left[part]])
        best[left[part]], where[left[part]] = surface.max(axis=1), surface.argmax(axis=1)
    return Found(best, where)
