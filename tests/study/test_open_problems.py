"""Notebooks 09 to 11: their functions against independent computations, and their claims.

The functions are taken from the notebooks themselves. The claims are held against the committed
tables, which nbval and `make refresh` keep in step with the notebooks.
"""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from notebook_code import definitions
from numpy.testing import assert_allclose
from reference import patterns, uneven
from scipy.special import logsumexp
from scipy.stats import chi2, norm

from teaching.editions import read
from wsnlib import Scenario, statistics, watch
from wsnlib.commands.chapters import notebooks
from wsnlib.study import Study

RATES = np.array([0.3, 0.1, 0.02])
THERMOMETER = ("000", "001", "011", "111")


def chapter(number, **variables):
    """A notebook's definitions, as attributes."""
    return SimpleNamespace(**definitions(number, **variables))


@pytest.fixture(scope="module")
def more_bits():
    return chapter("09")


@pytest.fixture(scope="module")
def over_time():
    return chapter("10")


@pytest.fixture(scope="module")
def unknowns():
    return chapter("11")


@pytest.fixture
def committed(root):
    """Reads a table of figures/paper/, indexed by the columns that name its rows."""

    def read(name, *index):
        table = pd.read_csv(root / f"figures/paper/{name}.csv")
        return table.set_index(list(index)).sort_index()

    return read


def snr_per_power(scenario):
    """g² over the noise variance, (positions, K), by the power law."""
    offsets = scenario.grid.positions[:, None] - scenario.positions
    distance = np.linalg.norm(offsets, axis=2)
    return 1 / (1 + (distance / scenario.eta) ** scenario.alpha) / scenario.noise_variance


# Notebook 09: more than one bit


def word_probabilities(scenario, code, power):
    """P(word), (positions, K, words), by listing every way in which bits can flip."""
    edges = chi2.isf([1, *RATES, 0], df=1)
    variance = 1 + power * snr_per_power(scenario)
    levels = np.diff(chi2.cdf(edges / variance[..., None], df=1))
    error = np.array(scenario.bit_error)
    length = len(code[0])
    words = np.zeros((*variance.shape, 2**length))
    for flips in range(2**length):
        flipped = flips.bit_count()
        chance = error**flipped * (1 - error) ** (length - flipped)
        for level, word in enumerate(code):
            words[..., int(word, 2) ^ flips] += chance * levels[..., level]
    return words


CODES = [("00", "01", "11", "10"), ("00", "01", "10", "11"), THERMOMETER]


@pytest.mark.parametrize("code", CODES)
def test_the_rules_for_words_on_every_possible_snapshot(more_bits, code):
    scenario = uneven(3)
    report = more_bits.Report(RATES, code)
    words = np.array(list(itertools.product(range(2 ** len(code[0])), repeat=3)))

    def likelihood(power):
        """(positions, snapshots)"""
        return word_probabilities(scenario, code, power)[:, range(3), words].prod(axis=2)

    ratio = likelihood(scenario.power) / likelihood(0)
    assert_allclose(more_bits.bayes(scenario, report, words), np.log(scenario.grid.mass @ ratio))

    score = (np.log(likelihood(1e-5)) - np.log(likelihood(-1e-5))) / 2e-5
    deviation = np.sqrt((likelihood(0) * score**2).sum(axis=1, keepdims=True))
    expected = (score / deviation).max(axis=0)
    assert_allclose(more_bits.glod(scenario, report, words), expected, atol=1e-6)


@pytest.mark.parametrize("code", CODES)
def test_simulated_words_arrive_as_often_as_they_should(more_bits, code):
    scenario = uneven(3)
    rng = np.random.default_rng(0)
    energy = rng.chisquare(1, (50_000, 3))
    words = more_bits.transmit(scenario, more_bits.Report(RATES, code), energy, rng)
    expected = word_probabilities(scenario, code, power=0)[0]
    shares = (words[..., None] == np.arange(expected.shape[1])).mean(axis=0)
    assert_allclose(shares, expected, atol=0.008)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    rates=st.lists(st.floats(1e-6, 0.99), min_size=3, max_size=3),
    snr=st.floats(0, 1e4),
    bit_error=st.floats(0, 0.5),
)
def test_a_link_loses_no_probability_and_adds_no_evidence(more_bits, rates, snr, bit_error):
    levels = more_bits.sent(np.sort(rates)[::-1], [[0], [snr]]).clip(min=0)
    words = more_bits.received(levels, THERMOMETER, bit_error)
    assert_allclose(words.sum(axis=-1), 1)
    overlap_before = np.sqrt(levels[0] * levels[1]).sum()
    overlap_after = np.sqrt(words[0] * words[1]).sum()
    assert overlap_after >= overlap_before - 1e-12


def test_one_bit_gives_the_papers_rules(more_bits):
    scenario = uneven(5)
    bits = patterns(5).astype(int)
    report = more_bits.Report(scenario.each("local_pf")[:, None], more_bits.ONE_BIT)
    library = statistics(scenario, bits, ["bayes_known", "glod"])
    assert_allclose(more_bits.bayes(scenario, report, bits), library["bayes_known"], atol=1e-5)
    assert_allclose(more_bits.glod(scenario, report, bits), library["glod"], atol=1e-5)


def test_the_raw_energy_gives_the_normal_densitys_rules(more_bits):
    scenario = uneven(5)
    gains = snr_per_power(scenario)
    samples = np.random.default_rng(0).normal(0, 2, (9, 1, 5))

    def llr(power):
        with_target = norm.logpdf(samples, scale=np.sqrt(1 + power * gains))
        return (with_target - norm.logpdf(samples)).sum(axis=2)

    ours = more_bits.raw_statistics(scenario, samples[:, 0] ** 2)
    assert_allclose(ours["bayes_known"], logsumexp(llr(scenario.power), 1, scenario.grid.mass))
    standardised = llr(1e-7) / 1e-7 / np.sqrt((gains**2).sum(axis=1) / 2)
    assert_allclose(ours["glod"], standardised.max(axis=1), atol=1e-4)


def test_the_sensor_that_chapter_9_works_by_hand(more_bits):
    rates = 2 * norm.sf([1, 2, 3])
    quiet = more_bits.sent(rates, 0)
    slopes = (more_bits.sent(rates, 1e-7) - quiet) / 1e-7
    assert_allclose(slopes, [-0.242, 0.134, 0.095, 0.013], atol=5e-4)
    assert_allclose(slopes / quiet, [-0.35, 0.49, 2.2, 4.9], rtol=0.02)

    def coefficient(rates):
        return np.sqrt(more_bits.sent(rates, 0) * more_bits.sent(rates, 3)).sum()

    assert coefficient(rates) == pytest.approx(0.904, abs=1e-3)
    assert coefficient(rates[1:2]) == pytest.approx(0.927, abs=1e-3)


def best_distance_of_any_code(snrs, sensors, bit_error):
    """A search that knows no codes: any thin slice of the energy may get any three-bit word.

    The overlap is concave in that assignment, so giving each slice the word along which the
    overlap falls fastest never makes it worse. We do so until nothing changes, from 30 starts.
    """
    rates = np.concatenate([np.linspace(1, 0.3, 15), np.geomspace(0.29, 1e-3, 100), [0]])
    variances = 1 + np.append(0, snrs)[:, None]
    slices = np.diff(chi2.cdf(chi2.isf(rates, df=1) / variances, df=1))
    flips = np.bitwise_count(np.arange(8)[:, None] ^ np.arange(8))
    channel = bit_error**flips * (1 - bit_error) ** (3 - flips)

    rng = np.random.default_rng(0)
    distances = []
    for _ in range(30):
        cuts = np.sort(rng.integers(0, len(rates), 7))
        words = rng.permutation(8)[np.searchsorted(cuts, np.arange(slices.shape[1]))]
        for _ in range(100):
            rho = slices @ channel[words]
            terms = np.sqrt(rho[0] * rho[1:])
            overlap = terms.sum(axis=1, keepdims=True)
            slopes = np.vstack([(terms / overlap).sum(axis=0), terms / overlap]) / rho
            better = (slices.T @ slopes @ channel.T).argmin(axis=1)
            if (better == words).all():
                break
            words = better
        distances.append(-sensors * np.log(overlap).mean())
    return max(distances)


def test_no_three_bit_code_beats_the_thermometer_and_gray_leaves_its_first_optimum(more_bits):
    noisy = Scenario(snr_db=5, bit_error=0.1, position_bins=12)
    snrs = more_bits.typical_snrs(noisy)
    first_optimum = more_bits.local_optimum(noisy, more_bits.GRAY_3, empty_levels=0)
    gray = more_bits.design(noisy, more_bits.GRAY_3)
    thermometer = more_bits.design(noisy, THERMOMETER)

    def distance(report):
        return more_bits.distance(noisy, report, snrs)

    assert distance(first_optimum) + 0.03 < distance(gray) < distance(thermometer) - 0.02
    best = best_distance_of_any_code(snrs, sensors=64, bit_error=0.1)
    assert distance(thermometer) == pytest.approx(best, abs=0.001)


@pytest.mark.parametrize(
    ("bit_error", "report", "independent"),
    [(0, "paper", 0.36), (0, "2 bits, decades", 0.52), (0, "raw", 0.59), (0.1, "3 bits", 0.316)],
)
def test_detection_with_more_bits_meets_an_independent_simulation(
    committed, bit_error, report, independent
):
    table = committed("more_bits", "rule", "snr_db", "bit_error", "report")
    row = table.loc["bayes_known", 5, bit_error, report]
    rounding = 0.005
    assert row.low - rounding < independent < row.high + rounding


# Notebook 10: evidence over time


def played_through(method, bits):
    """A method's statistic after each snapshot of one recording."""
    memory = np.zeros((1, method.size), np.float32)
    history = []
    for t in range(len(bits)):
        memory, statistic = method.step(memory, bits[[t]], t)
        history.append(statistic[0])
    return np.array(history)


def line_of_four():
    """Four unequal sensors on a line, with a known power."""
    return uneven(4, d=1, power_bins=1, power_prior=None)


FOUR_SNAPSHOTS = patterns(4)[[3, 9, 0, 12]]


def test_the_informed_recursion_is_the_sum_over_every_arrival_and_path(over_time):
    scenario = line_of_four()
    places = scenario.grid.positions
    likelihood = reference.likelihood(scenario, FOUR_SNAPSHOTS, places, scenario.power)
    ratio = likelihood / reference.null(scenario, FOUR_SNAPSHOTS)[:, None]
    steps = norm.pdf(places, places.T, scale=0.3)
    steps /= steps.sum(axis=1, keepdims=True)

    total = 0
    for arrival in range(4):
        for path in itertools.product(range(len(places)), repeat=4 - arrival):
            chance = scenario.grid.mass[path[0]] * steps[path[:-1], path[1:]].prod()
            total += chance * ratio[range(arrival, 4), path].prod()

    method = over_time.walking_recursion(scenario, stride=0.3)
    assert played_through(method, FOUR_SNAPSHOTS)[-1] == pytest.approx(np.log(total), abs=1e-5)


def test_shiryaev_roberts_is_watch_and_shewhart_is_the_bayesian_rule(over_time):
    scenario = line_of_four()
    summed = played_through(over_time.shiryaev_roberts(scenario), FOUR_SNAPSHOTS)
    assert_allclose(summed, watch(scenario, FOUR_SNAPSHOTS, 1e9).statistic, atol=1e-5)
    alone = played_through(over_time.shewhart(scenario), FOUR_SNAPSHOTS)
    expected = reference.statistics(scenario, FOUR_SNAPSHOTS)["bayes_known"]
    assert_allclose(alone, expected, atol=1e-5)


@pytest.mark.parametrize("name", ["shiryaev_roberts", "count_recursion", "spreading_recursion"])
def test_without_a_source_the_evidence_grows_by_one_in_each_snapshot(over_time, name):
    """The guarantee rests on this. We list every recording of three snapshots."""
    scenario = uneven(3, d=1, power_bins=1, power_prior=None)
    method = getattr(over_time, name)(scenario)
    recordings = patterns(9).reshape(-1, 3, 3)
    memory = np.zeros((len(recordings), method.size), np.float32)
    chance = 1
    for t in range(3):
        memory, statistic = method.step(memory, recordings[:, t], t)
        chance = chance * reference.null(scenario, recordings[:, t])
    assert chance @ np.exp(statistic) == pytest.approx(3, abs=1e-4)


def test_for_sensors_that_all_hear_alike_the_count_is_all_the_evidence(over_time):
    scenario = Scenario(sensors=4, eta=1e4, snr_db=0, position_bins=2, power_bins=1)
    count = played_through(over_time.count_recursion(scenario), FOUR_SNAPSHOTS)
    assert_allclose(count, watch(scenario, FOUR_SNAPSHOTS, 1e9).statistic, atol=1e-4)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_puff_widens_as_the_root_of_its_age_and_keeps_its_substance(over_time, dimensions):
    scenario = Scenario(
        sensors=[[0] * dimensions],
        region=[[-2, 2]] * dimensions,
        position_bins=40,
        attenuation="exponential",
    )
    places = scenario.grid.positions
    squared_distance = (places**2).sum(axis=1)

    def strength(age):
        puff = over_time.puff(scenario, age)
        return puff.power * np.exp(puff.log_gain(places))[:, 0]

    young = strength(16)
    old = strength(64)
    assert old.sum() == pytest.approx(young.sum(), rel=1e-3)
    assert old @ squared_distance == pytest.approx(4 * young @ squared_distance, rel=1e-3)


def test_evidence_passes_from_each_stage_of_a_puff_to_the_next(over_time):
    older = over_time.grow_older(np.array([[3.0, 18, 38, 5]]))
    assert older.tolist() == [[3 - 1, 18 + 1 - 2, 38 + 2 - 1, 5 + 1]]


@pytest.mark.parametrize("snr_db", [35, 45, 60])
def test_chapter_10_agrees_with_watch_where_its_own_evidence_is_capped(capsys, snr_db):
    """Runs the chapter as far as that comparison, without its figure."""
    (path,) = notebooks("10")
    variables = {}
    for cell in read(path).cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type != "code" or "bookkeeping" in tags:
            continue
        exec(cell.source, variables)
        if "parameters" in tags:
            variables["snr_db"] = snr_db
        if "agree(" in cell.source:
            break
    assert variables["added"].statistic.max() > variables["LLR_LIMIT"]
    assert "These lines agree" in capsys.readouterr().out


@pytest.mark.parametrize("snr_db", [35, 60, 150])
@pytest.mark.parametrize("attenuation", ["power_law", "exponential"])
def test_a_very_strong_source_is_found_at_once_by_every_method(snr_db, attenuation):
    """Its likelihood ratios pass the range of single precision, and its bits are nearly certain."""
    study = Study({"runs": 1000, "sensors": 16, "snr_db": snr_db, "attenuation": attenuation})
    case = study.coarse(6).replace(power_bins=1)
    code = chapter("10", study=study)
    experiment = code.DelayExperiment(study, case, [30])
    detectors = code.detectors_for(experiment, case)
    informed = {
        "walk": code.walking_recursion(case, case.eta / 2),
        "puff": code.spreading_recursion(case),
    }
    for name, recursion in informed.items():
        detectors[name] = experiment.detector(recursion, np.log([30]))

    delays = experiment.delays(code.still_source(case), detectors)
    assert delays.delay.between(1, 2).all()
    assert np.isfinite(delays.measured_run_length).all()


def test_the_delay_of_watch_meets_an_independent_simulation(committed):
    row = committed("over_time", "source", "method", "run_length").loc["still", "watch", 1000]
    rounding = 0.5
    assert row.low - rounding < 17 < row.high + rounding


def test_every_recursion_keeps_its_guarantee(committed):
    rows = committed("over_time", "method").loc[["watch", "informed", "count"]]
    assert (rows.measured_run_length > rows.run_length).all()


# Notebook 11: unknown links, uncertain positions


@pytest.fixture(scope="module")
def ten_sensors(unknowns):
    """A network so small that we can list its patterns, with the notebook's table by count."""
    scenario = uneven(10, local_pf=0.05, bit_error=0.1)
    bits = patterns(10)
    rng = np.random.default_rng(0)
    return SimpleNamespace(
        scenario=scenario,
        bits=bits,
        values=unknowns.statistic(scenario, bits),
        by_count=unknowns.statistics_by_count(scenario, [20_000] * 11, rng),
    )


def test_the_conditional_test_holds_its_rate_at_any_common_bit_error(unknowns, ten_sensors):
    rng = np.random.default_rng(0)
    counts = ten_sensors.bits.sum(axis=1)
    p_values = [
        unknowns.conditional_p(ten_sensors.by_count, ten_sensors.values, counts, rng)
        for _ in range(400)
    ]
    alarm_chance = np.mean(np.array(p_values) <= 0.1, axis=0)
    for error in 0, 0.1, 0.3:
        null = reference.null(ten_sensors.scenario.replace(bit_error=error), ten_sensors.bits)
        assert null @ alarm_chance == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("error", [0, 0.1, 0.3])
def test_the_table_by_count_gives_the_threshold_for_any_bit_error(unknowns, ten_sensors, error):
    truth = ten_sensors.scenario.replace(bit_error=error)
    (threshold,) = unknowns.thresholds_for(ten_sensors.by_count, truth.rho0[0], 0.02)
    false_alarms = reference.null(truth, ten_sensors.bits) @ (ten_sensors.values > threshold)
    assert 0.014 < false_alarms < 0.021


@settings(max_examples=20, derandomize=True, deadline=None)
@given(errors=st.lists(st.floats(0, 0.1), min_size=10, max_size=10))
def test_the_worst_case_is_safe_on_any_better_links(unknowns, ten_sensors, errors):
    feared = ten_sensors.scenario
    (threshold,) = unknowns.thresholds_for(ten_sensors.by_count, feared.rho0[0], 0.02)
    null = reference.null(feared.replace(bit_error=errors), ten_sensors.bits)
    assert null @ (ten_sensors.values > threshold) < 0.021


def test_reweighted_trials_give_the_threshold_for_other_links(unknowns, ten_sensors):
    truth = ten_sensors.scenario
    believed = truth.replace(bit_error=np.linspace(0.05, 0.25, 10))
    quiet = np.random.default_rng(0).random((100_000, 10)) < truth.rho0
    values = unknowns.statistic(truth, quiet)
    (threshold,) = unknowns.reweighted_thresholds(
        quiet, values, truth.rho0, believed.rho0[None], 0.02
    )
    false_alarms = reference.null(believed, ten_sensors.bits) @ (ten_sensors.values > threshold)
    assert false_alarms == pytest.approx(0.02, abs=0.003)


def test_the_averaged_chance_of_firing_is_a_plain_integral(unknowns):
    scenario = uneven(4, d=1)
    errors = 0.15 * norm.ppf((np.arange(4000) + 0.5) / 4000)
    plain = [
        reference.rho(scenario, place - errors[:, None], scenario.power).mean(axis=0)
        for place in scenario.grid.positions
    ]
    assert_allclose(unknowns.averaged(scenario, 0.15), plain, atol=2e-4)


def test_without_position_errors_the_averaged_rule_is_the_bayesian_one(unknowns):
    scenario = uneven(4)
    bits = patterns(4)
    ours = unknowns.bayes(scenario, unknowns.averaged(scenario, 0), bits)
    assert_allclose(ours, reference.statistics(scenario, bits)["bayes_known"])


def test_the_conditional_tests_detection_meets_an_independent_simulation(committed):
    row = committed("unknown_links", "bit_error", "method").loc[0.1, "conditional"]
    rounding = 0.005
    assert row.low - rounding < 0.18 < row.high + rounding


def test_the_worst_case_costs_on_good_links_and_the_estimate_does_not(committed):
    detection = committed("unknown_links", "bit_error", "method").pd
    assert detection[0, "worst case"] < detection[0, "known"] / 2
    assert detection[0.1, "worst case"] == pytest.approx(detection[0.1, "known"], abs=0.02)
    assert_allclose(detection[:, "estimated"], detection[:, "known"], atol=0.02)


def test_links_that_differ_need_300_snapshots_and_an_estimate_each(committed):
    table = committed("unknown_links_uneven", "estimate", "quiet snapshots")
    unlucky = table["after an unlucky recording"]
    assert unlucky["each link", 300] < 0.015 < unlucky["each link", 100]
    assert table["false alarms"]["pooled", 300] > 0.02
