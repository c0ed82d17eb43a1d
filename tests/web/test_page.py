"""The page in Chromium, served by `gaitstream dashboard`, with scripted messages on a real Mosquitto."""

import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.browser import open_page
from tests.support.parts import free_port, listens, wait_until
from tests.web.scripted_rig import ScriptedRig

HOSTILE = '<img src=x onerror="document.title=1">=1+1 #/+'


@pytest.fixture
def live(page, dashboard, rig):
    rig.repeated["gait/speed"] = {"speed_m_s": 1.234, "speed_sd_m_s": 0.02}
    page.goto(f"{dashboard.url}?rig=lab")
    expect_speed(page, "current")
    return page


def expect_speed(page, state):
    expect(page.locator("#speed")).to_have_attribute("data-state", state)


def test_every_panel_shows_its_messages_and_fits_a_tablet(live, rig):
    stride = {"valid": True, "side": "left", "speed_m_s": 1.21, "stride_length_m": 1.33, "stride_time_s": 1.1}
    stride |= {"stance_time_s": 0.682, "cadence_steps_per_min": 109.1, "lateral_foot_placement_m": -0.012}
    stride |= {"stance_time_asymmetry_percent": 4.2, "step_time_asymmetry_percent": -7.0}
    rig.repeated |= {
        "gait/inclination": {"inclination_deg": -3.26},
        "gait/control_error": {"control_error_deg": 1.5, "ankle_offset_deg": -4.8},
        "gait/stride": stride,
        "left/stride": stride,
        "left/path": {"side": "left", "x_m": [0, 0.6, 1.3], "z_m": [0, 0.12, 0]},
        "gait/phase": {"valid": True, "side": "left", "phase": 0.25, "rate_hz": 0},
        "treadmill": {"speed_m_s": 1.25, "inclination_deg": -3.0},
    }
    rig.set_sensor("shoe", "streaming", lost_samples=20)
    for _ in range(3):
        rig.send("left/stride", {"valid": False, "reason": "no stance found"})

    for selector, text in {
        "#speed .value": "1.23",
        "#speed .belt": "1.25",
        "#inclination .value": "−3.3",
        "#control-error .value": "+1.5",
        "#control-error dl": "ankle−4.8",
        ".cadence .value": "109",
        ".asymmetry:has-text('Stance')": "L +4 %",
        ".asymmetry:has-text('Step')": "R +7 %",
        ".dial.left": "stance 62 %",
        "#footprints .figures": "stride 1.33 m · 1.2 cm right",
        "#foot-path .leg-name": "Left",
        "#sensors li:has-text('shoe')": "100 Hz · 2.0 % lost",
        "#methods tbody": "1.21",
        "#log li": "left no stance found × 3",
    }.items():
        expect(live.locator(selector)).to_contain_text(text)
    expect(live.locator(".hand")).to_have_attribute("transform", "rotate(90.0)")
    expect(live.locator("#simulated")).to_be_hidden()
    for width, height in ((1024, 768), (768, 1024), (390, 844)):
        live.set_viewport_size({"width": width, "height": height})
        assert live.evaluate("document.documentElement.scrollWidth") <= width
    live.locator("#log").scroll_into_view_if_needed()
    expect(live.locator("#condition")).to_be_in_viewport()


def test_a_silent_ankle_and_a_run_of_invalid_strides_are_said_in_large(live, rig):
    rig.repeated["gait/control_error"] = {"control_error_deg": -12.5, "ankle_offset_deg": 2, "ankle_offset_stale": True}
    rig.repeated["gait/stride"] = {"valid": False, "reason": "no clear stance"}
    expect(live.locator("#control-error .tag")).to_have_text("▲ Ankle is silent")
    expect(live.locator("#condition")).to_have_text("▲ Invalid strides: no clear stance")
    value, details = (live.locator(f"#control-error {part}").bounding_box() for part in (".unit", "dl"))
    assert value["x"] + value["width"] <= details["x"]

    rig.repeated |= {"gait/control_error": {"control_error_deg": 1.0}, "gait/stride": {"valid": True}}
    expect(live.locator("#control-error .tag")).to_be_empty()
    expect(live.locator("#condition")).to_have_text("✓ Live")


def test_a_value_goes_stale_by_age_but_standing_holds_until_a_sensor_is_lost(live, rig):
    del rig.repeated["gait/speed"]
    rig.send("gait/speed", {"speed_m_s": 0.0})
    rig.send("gait/inclination", {"inclination_deg": 2.0})
    expect(live.locator("#inclination .tag")).to_contain_text("Stale")
    assert live.locator("#speed").get_attribute("data-state") == "current"
    expect(live.locator("#condition")).to_have_text("✓ Live · standing")

    # Age cannot be the cause now, and the other sensor still streams.
    rig.set_sensor("shank", "stale", reason="no samples; check the cable")
    expect_speed(live, "stale")
    expect(live.locator("#speed .value")).to_have_css("background-image", re.compile("gradient"))  # struck through
    expect(live.locator("#condition")).to_have_text("▲ Not streaming: shank")
    expect(live.locator("[data-sensor=stale]")).to_contain_text("check the cable")


def test_messages_that_were_held_up_are_not_current(live, rig):
    rig.late_s = 10
    rig.repeated["gait/speed"] = {"speed_m_s": 0.77}
    expect(live.locator("#speed .value")).to_have_text("0.77")
    assert live.locator("#speed").get_attribute("data-state") == "stale"
    expect(live.locator("#condition")).to_contain_text("No current data")


def test_each_outage_is_named_and_the_page_recovers(live, rig, mosquitto, dashboard):
    def expect_outage(words):
        expect(live.locator("#condition")).to_contain_text(words)
        expect_speed(live, "stale")
        expect(live.locator("#mark button")).to_be_disabled()
        expect(live.locator("[data-sensor=streaming]")).to_have_count(0)

    rig.send("status", {"state": "offline"}, retain=True)
    expect_outage("offline")
    rig.run_id, rig.late_s = "second", 1000  # a new run's clock starts again
    rig.announce(simulated=True)
    expect_speed(live, "current")
    expect(live.locator("#simulated")).to_be_visible()

    mosquitto.stop()
    expect_outage("No broker")
    mosquitto.start()
    expect_speed(live, "current")

    dashboard.process.send_signal(signal.SIGSTOP)  # silent, with the connection still open
    try:
        expect_outage("No connection")
    finally:
        dashboard.process.send_signal(signal.SIGCONT)
    assert dashboard.stop() == 0
    dashboard.again()
    expect_speed(live, "current")


def test_hostile_text_stays_text_and_bad_payloads_are_survived(live, rig):
    for junk in (b"\xff\x00{", b"null", b"[1]", b"", {"speed_m_s": "fast", "x_m": 3, "trace_time_s": "x"}):
        for topic in ("gait/speed", "gait/phase", "left/stride", "left/path", "trace/shoe", "treadmill"):
            rig.send(topic, junk)
    rig.announce(sensors=["shoe", "<b>x"], estimators=["left", "<i>y"], methods=["foot", HOSTILE])
    rig.set_sensor("<b>x", "failed", reason=HOSTILE)
    rig.send("left/notice", {"text": HOSTILE})
    live.locator("#mark-label").press_sequentially("m")  # typing a label is not the key for a mark
    live.fill("#mark-label", HOSTILE)
    live.click("#mark button")

    wait_until(lambda: rig.inputs, what="the mark")
    assert rig.inputs == [("gaitstream/lab/input/mark", {"label": HOSTILE})]
    assert "Mark set" not in live.inner_text("#mark-result")  # not until the service says so
    rig.send("mark", {"label": HOSTILE})
    expect(live.locator("#mark-result")).to_have_text("✓ Mark set")
    for selector in ("#log .mark", "#log .notice", "[data-sensor=failed]", "#methods tbody"):
        expect(live.locator(selector)).to_contain_text(HOSTILE)
    assert live.locator("img, i, #sensors b").count() == 0
    expect_speed(live, "current")

    live.keyboard.press("m")
    wait_until(lambda: len(rig.inputs) == 2, what="the key's mark")
    assert rig.inputs[1][1] == {"label": "Mark 2"}


def test_rigs_are_listed_and_kept_apart_behind_a_password(browser, launch, mosquitto, rig, tmp_path):
    port = free_port()
    (tmp_path / "secret").write_text("pässword: 1\n")
    (tmp_path / "page.toml").write_text(f'[mqtt]\nport = {mosquitto.port}\n[http]\npassword_file = "secret"\n')
    launch("dashboard", "page.toml", "--http-port", port)
    other = ScriptedRig(mosquitto.port, name="<b>room 2 & é")
    other.repeated["gait/speed"] = {"speed_m_s": 2.5}
    rig.repeated["gait/inclination"] = {"inclination_deg": 9.0}
    wait_until(lambda: listens(port), what="the dashboard")
    try:
        with open_page(browser, http_credentials={"username": "anyone", "password": "pässword: 1"}) as page:
            page.goto(f"http://127.0.0.1:{port}/")
            expect(page.locator("#rigs a")).to_have_count(2)
            page.get_by_text(other.name).click()
            expect(page.locator("#speed .value")).to_have_text("2.50")
            expect(page.locator("#rig-name")).to_have_text(other.name)
            expect(page.locator("#inclination")).to_have_attribute("data-state", "empty")
    finally:
        other.close()
