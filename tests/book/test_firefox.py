"""The explorer in the system's Firefox, driven through Marionette."""

import shutil

import numpy as np
import pytest

import wsnlib
from docs.book import explorer

pytestmark = [pytest.mark.slow, pytest.mark.browser]

RULES = ["cr", "glod", "bayes"]
# Marionette turns off updates and telemetry. With these, Firefox looks up no host at all.
OFFLINE = {"network.dns.disabled": True, "network.proxy.type": 0}


@pytest.fixture
def firefox(tmp_path):
    program = shutil.which("firefox") or shutil.which("firefox-esr")
    if not program:
        pytest.skip("no Firefox is installed")
    marionette = pytest.importorskip("marionette_driver.marionette")
    client = marionette.Marionette(
        bin=program,
        app="fxdesktop",
        port=0,  # any that is free
        headless=True,
        prefs=OFFLINE,
        workspace=str(tmp_path),
        gecko_log=str(tmp_path / "gecko.log"),
    )
    try:
        client.start_session()
        client.timeout.implicit = 120  # seconds to wait for an element, on a very busy machine
        client.set_window_rect(width=1366, height=900)
        yield client
    finally:
        client.cleanup()


def test_the_explorer_in_firefox(firefox, site):
    def find(selector):
        return firefox.find_element("css selector", selector)

    def shown(what):
        return [find(f"[data-rule={rule}] .explorer-{what}").text for rule in RULES]

    def shown_bits():
        script = "return [...document.querySelectorAll('.explorer-sensor')].map(b => b.ariaPressed)"
        return np.array(firefox.execute_script(script)) == "true"

    firefox.navigate((site / "index.html").as_uri())
    assert shown("verdict") == ["miss", "detection", "detection"]

    # Drag the star to the middle of the field, and flip the first sensor.
    before = shown_bits()
    mouse = firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
    mouse.pointer_move(0, 0, origin=find(".explorer-target")).pointer_down()
    mouse.pointer_move(0, 0, origin=find(".explorer-field")).pointer_up().perform()
    assert find(".explorer-target").get_attribute("aria-valuetext") == "x 0.50, y 0.50"
    dragged = shown_bits()
    assert (dragged != before).any()
    find(".explorer-sensor").click()
    assert np.flatnonzero(shown_bits() != dragged).tolist() == [0]

    scenario = wsnlib.Scenario(position_bins=explorer.POSITION_BINS, snr_db=explorer.OPENING_SNR_DB)
    expected = wsnlib.statistics(scenario, shown_bits(), RULES)
    for rule, statistic in zip(RULES, shown("statistic"), strict=True):
        assert float(statistic) == pytest.approx(expected[rule][0], abs=0.0051)

    find(".explorer-experiments [name=clustered]").click()
    find("[name=scattered]").click()
    assert shown("verdict") == ["no alarm"] * 3

    find("[name=faint]").click()
    firefox.find_element("xpath", "//*[@class='explorer-snapshots'][.='in 1,000']")
    assert 0 < int(find("[data-kind=detections] [data-tally=bayes]").text) < 500
