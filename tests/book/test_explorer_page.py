"""The book's explorer in Chromium, held against wsnlib."""

import re

import numpy as np
import pytest
from devices import LAPTOP, PHONE, SMALL_PHONE
from scipy.stats import binom

import wsnlib
from docs.book import explorer
from wsnlib import rules

pytestmark = [pytest.mark.slow, pytest.mark.browser]

RULES = ["cr", "glod", "bayes"]


def scenario_of(setting):
    return wsnlib.Scenario(
        position_bins=explorer.POSITION_BINS,
        attenuation=setting["attenuation"],
        snr_db=setting["snrDb"],
        bit_error=setting["bitError"],
    )


def shown_bits(page):
    pressed = page.locator(".explorer-sensor").evaluate_all("all => all.map(b => b.ariaPressed)")
    return np.array(pressed) == "true"


def shown(page, rule, what):
    return page.locator(f"[data-rule={rule}] .explorer-{what}").text_content()


def numbers_in(text):
    return [float(number) for number in re.findall(r"\d\.\d+", text)]


def shown_target(page):
    return numbers_in(page.get_by_role("slider", name="Target").get_attribute("aria-valuetext"))


def check_what_is_shown(page, **keys):
    """The statistics, thresholds, verdicts and peaks on the page are wsnlib's for its bits."""
    keys = {"snr_db": explorer.OPENING_SNR_DB} | keys
    scenario = wsnlib.Scenario(position_bins=explorer.POSITION_BINS, **keys)
    bits = shown_bits(page)
    statistics = wsnlib.statistics(scenario, bits, RULES)
    for rule in RULES:
        statistic = statistics[rule][0]
        threshold = float(shown(page, rule, "threshold"))
        assert float(shown(page, rule, "statistic")) == pytest.approx(statistic, abs=0.0051)
        # The page's threshold is for a rate of 1 %, to within its sampling error.
        assert wsnlib.calibrate(scenario, rule, 0.0125).value - 0.005 <= threshold
        assert wsnlib.calibrate(scenario, rule, 0.0075).value + 0.005 >= threshold
        if abs(statistic - threshold) > 0.005 or rule == "cr":  # two decimals decide it
            assert shown(page, rule, "verdict") == (
                "detection" if statistic > threshold else "miss"
            )

    # The cross on a map is where that map is highest. Two places may tie.
    for rule, heights in wsnlibs_maps(scenario, bits).items():
        peak = numbers_in(page.locator(f"[data-rule={rule}] canvas").get_attribute("aria-label"))
        nearest = np.linalg.norm(scenario.grid.positions - peak, axis=1).argmin()
        assert heights[nearest] == pytest.approx(heights.max())


def wsnlibs_maps(scenario, bits):
    snapshots = np.array([bits])
    likelihood_ratios = np.exp(rules.llr_surface(scenario, snapshots, scenario.grid)[0])
    return {
        "glod": rules.lod_surface(scenario, snapshots)[0],
        "bayes": likelihood_ratios.mean(axis=1),
    }


ANSWERS_OF_THE_PAGE = """([setting, target, snapshots]) => {
  const model = new SignalModel(EXPLORER_SETUP.network, setting);
  const rules = Object.entries(rulesFor(model));
  const statistics = (rule) => snapshots.map((bits) => rule.judge(bits).statistic);
  return {
    rho1: model.network.sensors.map((sensor) => model.rho1(target, sensor)),
    statistics: Object.fromEntries(rules.map(([name, rule]) => [name, statistics(rule)])),
    maps: Object.fromEntries(rules.map(([name, rule]) => [name, rule.judge(snapshots[0]).map])),
  };
}"""


def test_the_explorers_model_and_rules_are_wsnlibs_at_every_setting(visit):
    page = visit("index.html")
    settings = page.evaluate("EXPLORER_SETUP.settings")
    assert len(settings) == 2 * len(explorer.SNRS_DB) * len(explorer.BIT_ERRORS)
    rng = np.random.default_rng(1)
    for setting in settings:
        scenario = scenario_of(setting)
        target = rng.random(2)
        rho1 = scenario.rho1(target)[0]
        chances = np.array([rho1, scenario.rho0, np.zeros(64), np.ones(64)])
        snapshots = (rng.random(chances.shape) < chances).astype(int)

        answers = page.evaluate(ANSWERS_OF_THE_PAGE, [setting, target.tolist(), snapshots.tolist()])
        assert answers["rho1"] == pytest.approx(rho1, rel=1e-9)
        for rule in RULES:
            expected = getattr(rules, rule)(scenario, snapshots)
            assert answers["statistics"][rule] == pytest.approx(expected, abs=1e-8)
        for rule, heights in wsnlibs_maps(scenario, snapshots[0]).items():
            drawn = np.array(answers["maps"][rule], dtype=float)
            np.testing.assert_allclose(drawn, heights, rtol=1e-7, atol=1e-9)


def test_the_explorers_thresholds_keep_their_rate_at_every_setting(visit):
    """On fresh snapshots. Both samples' errors together have a deviation of 0.0009."""
    rng = np.random.default_rng(2)
    for setting in visit("index.html").evaluate("EXPLORER_SETUP.settings"):
        scenario = scenario_of(setting)
        thresholds = setting["thresholds"]
        quiet_bits = rng.random((20_000, 64)) < scenario.rho0
        for rule, values in wsnlib.statistics(scenario, quiet_bits, ["glod", "bayes"]).items():
            rate = np.mean(values > thresholds[rule])
            assert rate == pytest.approx(0.01, abs=0.0035), (rule, setting)

        count = binom(64, scenario.rho0[0])
        assert count.sf(thresholds["cr"]) <= 0.01 < count.sf(thresholds["cr"] - 1)
        assert setting["countingPf"] == pytest.approx(count.sf(thresholds["cr"]))


def on_the_screen(page, point):
    """The pixel at which the field shows a point of the unit square."""
    box = page.locator(".explorer-field").bounding_box()
    return {"x": box["x"] + point[0] * box["width"], "y": box["y"] + (1 - point[1]) * box["height"]}


def swipe(page, start, end):
    """Put a finger down at one pixel, and lift it at another."""
    screen = page.context.new_cdp_session(page)
    screen.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [start]})
    for share in (0.25, 0.5, 0.75, 1):
        finger = {axis: start[axis] + share * (end[axis] - start[axis]) for axis in "xy"}
        screen.send("Input.dispatchTouchEvent", {"type": "touchMove", "touchPoints": [finger]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_the_explorer_by_touch(visit):
    page = visit("index.html", PHONE)
    page.locator(".explorer-field").scroll_into_view_if_needed()

    before = shown_bits(page)
    swipe(page, on_the_screen(page, shown_target(page)), on_the_screen(page, [0.8, 0.2]))
    page.locator("[aria-valuetext='x 0.80, y 0.20']").wait_for()
    assert (shown_bits(page) != before).any()

    before = shown_bits(page)
    page.get_by_role("button", name="Sensor at x 0.11, y 0.33").tap()
    assert np.flatnonzero(shown_bits(page) != before).tolist() == [2]
    check_what_is_shown(page)

    page.get_by_label("exponential").tap()
    slider = page.get_by_role("slider", name="Bit error")
    slider.tap(position={"x": slider.bounding_box()["width"] - 3, "y": 10})
    before = shown_bits(page)
    page.get_by_role("button", name="New snapshot").tap()
    assert (shown_bits(page) != before).any()
    check_what_is_shown(page, attenuation="exponential", bit_error=0.2)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_the_explorer_by_keyboard_in_its_chapter(visit):
    page = visit("03_unknown_power.html")
    assert page.locator("img[src*=explorer]").count() == 0
    page.get_by_role("slider", name="Target").focus()
    press(page, "ArrowRight", "ArrowRight", "ArrowDown")
    assert shown_target(page) == [0.32, 0.59]

    before = shown_bits(page)
    press(page, "Tab", "ArrowLeft", "ArrowRight", "ArrowUp", "ArrowUp", "Space")
    flipped = wsnlib.Scenario().positions[shown_bits(page) != before]
    assert flipped == pytest.approx(np.array([[2 / 9, 3 / 9]]))

    before = shown_bits(page)
    press(page, "Tab", "Enter")  # one Tab leaves the sensors, for "New snapshot"
    assert (shown_bits(page) != before).any()

    press(page, "Tab", "Tab", "ArrowRight", "Tab", "ArrowLeft", "Tab", "ArrowRight")
    check_what_is_shown(page, snr_db=0, bit_error=0.05, attenuation="exponential")


def test_the_explorer_by_mouse(visit):
    page = visit("index.html")
    page.mouse.move(**on_the_screen(page, shown_target(page)))
    page.mouse.down()
    page.mouse.move(**on_the_screen(page, [1.3, 0.5]), steps=3)
    page.mouse.up()
    page.mouse.move(**on_the_screen(page, [0.2, 0.2]))
    assert shown_target(page) == [1.0, 0.5]  # stopped at the edge, and let go there

    page.get_by_label("Target present").uncheck()
    assert page.locator(".explorer-target").is_hidden()

    # Make exactly as many ones as counting's threshold, and then one more.
    sensors = page.locator(".explorer-sensor")
    wanted = np.arange(64) < 8
    for k in np.flatnonzero(shown_bits(page) != wanted):
        sensors.nth(k.item()).click()
    assert shown(page, "cr", "statistic") == shown(page, "cr", "threshold") == "8"
    assert shown(page, "cr", "verdict") == "no alarm"
    assert "alarm above 8" in page.locator("[data-rule=cr]").text_content()
    sensors.nth(8).click()
    assert (
        "Counting: false alarm." in page.locator("#explorer").get_by_role("status").text_content()
    )

    # Flipped bits stay as they are when the target comes back, until a new snapshot.
    flipped = page.locator(".explorer-sensor.held").count()
    page.get_by_label("Target present").check()
    assert page.locator(".explorer-sensor.held").count() == flipped > 0
    page.get_by_role("button", name="New snapshot").click()
    assert page.locator(".explorer-sensor.held").count() == 0


def verdicts(page):
    return [shown(page, rule, "verdict") for rule in RULES]


def lesson(page):
    return " ".join(page.locator("[data-lesson]:visible").all_inner_texts())


def is_in_view(page, selector):
    """Whether all of it is on the screen, below the bar at the top."""
    bar = page.locator(".bd-header-article").bounding_box()
    box = page.locator(selector).first.bounding_box()
    top, bottom = round(box["y"]), round(box["y"] + box["height"])
    return bar["y"] + bar["height"] <= top and bottom <= page.viewport_size["height"]


def test_the_front_page_opens_on_a_target_that_only_counting_misses(visit):
    page = visit("index.html")
    assert verdicts(page) == ["miss", "detection", "detection"]
    check_what_is_shown(page)
    assert "generalized locally-optimum detector (G-LOD)" in lesson(page)

    def bottom(selector):
        box = page.locator(f"article {selector}").first.bounding_box()
        return box["y"] + box["height"]

    assert bottom("a[href*='arxiv.org/abs/1612.06081']") < bottom(".explorer-field")
    assert is_in_view(page, ".explorer-field") and is_in_view(page, ".explorer-tally")
    assert bottom("#explorer") < bottom("pre")  # the line that installs wsnlib


@pytest.mark.parametrize("device", [LAPTOP, PHONE], ids=["mouse", "finger"])
def test_a_sensor_under_the_star_can_be_pressed_and_the_star_dragged_from_it(visit, device):
    page = visit("index.html", device)
    page.locator(".explorer-field").scroll_into_view_if_needed()
    sensor = page.get_by_role("button", name="Sensor at x 0.44, y 0.44")

    def drag(start, end):
        if device is PHONE:
            swipe(page, on_the_screen(page, start), on_the_screen(page, end))
        else:
            page.mouse.move(**on_the_screen(page, start))
            page.mouse.down()
            page.mouse.move(**on_the_screen(page, end), steps=3)
            page.mouse.up()
        page.locator(f"[aria-valuetext='x {end[0]:.2f}, y {end[1]:.2f}']").wait_for()

    drag(shown_target(page), [0.44, 0.44])
    assert page.locator(".explorer-sensor.held").count() == 0
    before = shown_bits(page)
    sensor.tap() if device is PHONE else sensor.click()
    assert np.flatnonzero(shown_bits(page) != before).tolist() == [27]
    drag([0.44, 0.44], [0.7, 0.7])
    assert page.locator(".explorer-sensor.held").count() == 1


def tally(page, kind, snapshots):
    """Each rule's share of alarms, once the tally has reached this many snapshots."""
    row = page.locator(f"[data-kind={kind}]")
    row.get_by_text(f"in {snapshots:,}").wait_for()
    counts = {rule: row.locator(f"[data-tally={rule}]").text_content() for rule in RULES}
    return {rule: int(count.replace(",", "")) / snapshots for rule, count in counts.items()}


def check_tally(page, kind, snapshots, **keys):
    """The tally is within four standard deviations of wsnlib's rates at the page's thresholds."""
    shares = tally(page, kind, snapshots)
    scenario = wsnlib.Scenario(position_bins=explorer.POSITION_BINS, **keys)
    result = wsnlib.simulate(scenario, 40_000, seed=3, rules=RULES)
    for rule in RULES:
        pf, pd = result.rates(rule, float(shown(page, rule, "threshold")))
        rate = pd.value if kind == "detections" else pf.value
        deviation = np.sqrt(rate * (1 - rate) * (1 / snapshots + 1 / result.runs))
        assert shares[rule] == pytest.approx(rate, abs=4 * deviation), rule
    return shares


def test_the_tally_meets_wsnlibs_rates(visit):
    page = visit("index.html")
    run = page.get_by_role("button", name="Run 1,000 snapshots")
    for _ in range(2):
        run.click()
    shares = check_tally(page, "detections", 2000, snr_db=5)
    assert shares["cr"] < shares["glod"] - 0.05

    page.get_by_label("Target present").uncheck()
    for _ in range(2):
        run.click()
    check_tally(page, "falseAlarms", 2000, snr_db=5)
    assert tally(page, "detections", 2000) == shares

    page.get_by_label("exponential").check()  # another setting starts a new tally
    assert page.locator("[data-tally]").all_text_contents() == ["–"] * 6


def test_the_reader_steps_between_the_same_number_of_ones_clustered_and_scattered(visit):
    page = visit("index.html")
    page.get_by_label("exponential").check()
    page.get_by_role("button", name="Clustered, then scattered").click()
    clustered = shown_bits(page)
    assert verdicts(page) == ["miss", "detection", "detection"]

    page.get_by_role("button", name="Next: scattered").click()
    scattered = shown_bits(page)
    assert scattered.sum() == clustered.sum()
    assert verdicts(page) == ["no alarm"] * 3 and "stays quiet" in lesson(page)

    page.keyboard.press("Enter")  # the button that leads back has the focus
    assert (shown_bits(page) == clustered).all()
    positions = wsnlib.Scenario().positions
    assert positions[clustered].var(axis=0).sum() < positions[scattered].var(axis=0).sum() / 2


def test_the_sentences_about_a_faint_target_and_a_noisy_channel_are_true(visit):
    page = visit("index.html")
    page.get_by_role("button", name="A faint target").click()
    assert max(check_tally(page, "detections", 1000, snr_db=0).values()) < 0.5
    assert "misses most targets" in lesson(page)

    page.get_by_role("button", name="A noisy channel").click()
    assert max(check_tally(page, "detections", 1000, bit_error=0.1).values()) < 0.7
    assert "misses many targets" in lesson(page)

    page.get_by_label("exponential").check()
    assert "misses" not in lesson(page)


@pytest.mark.parametrize("device", [LAPTOP, PHONE, SMALL_PHONE], ids=["laptop", "phone", "small"])
def test_an_experiment_brings_its_result_into_view(visit, device):
    page = visit("index.html", device)
    for button in "Clustered, then scattered", "Next: scattered":
        page.get_by_role("button", name=button).click()
        for part in ".explorer-lesson", ".explorer-field", ".explorer-verdict":
            assert is_in_view(page, part), (button, part)
    for button, sentence in ("A faint target", "faint"), ("A noisy channel", "noisy"):
        page.get_by_role("button", name=button).click()
        assert is_in_view(page, ".explorer-tally") and is_in_view(page, f"[data-lesson={sentence}]")
