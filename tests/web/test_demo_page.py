"""The whole way from the simulated walker to Chromium, and back for a mark."""

import re

import psutil
from playwright.sync_api import expect

from gaitstream.recording.reader import Recording
from tests.support.parts import free_port, listens, wait_until
from tests.support.schemas import payload_errors

LABEL = '=1+1 <b>"uphill"</b> #/+'


def test_the_demo_is_live_goes_stale_with_its_sensors_and_takes_a_mark(page, launch, tmp_path):
    port = free_port()
    demo = launch("demo", "--mqtt-port", free_port(), "--http-port", port, "--record", "recordings")
    wait_until(lambda: listens(port) or demo.process.poll() is not None, 240, "the demo")
    page.goto(f"http://127.0.0.1:{port}/")
    expect(page.locator("#simulated")).to_be_visible()
    expect(page.locator(".reading[data-state=current]")).to_have_count(3)
    for value in page.locator(".reading .value").all():
        expect(value).to_have_text(re.compile(r"\d\.\d"))
        expect(value).not_to_have_text(value.inner_text())
    for drawn in (".dial[data-state=current]", ".print", ".line.foot", ".line.trace", ".line.estimate", ".belt"):
        expect(page.locator(drawn).first).to_be_attached()

    expect(page.locator("#foot-path .leg-name")).to_have_text(["Left", "Right"])
    page.set_viewport_size({"width": 1920, "height": 1080})
    expect(page.locator("main")).to_be_in_viewport(ratio=0.99)  # nobody scrolls from two metres

    second = page.context.new_page()  # joins a subscription that has already had the retained messages
    second.goto(page.url)
    expect(second.locator("#condition")).to_contain_text("Live")
    second.close()

    children = psutil.Process(demo.process.pid).children()
    (devices,) = [child for child in children if "gaitstream.demo.laboratory" in child.cmdline()]
    devices.suspend()
    try:
        expect(page.locator("[data-sensor=stale]").first).to_be_visible()
        expect(page.locator(".reading[data-state=stale]")).to_have_count(3)
        expect(page.locator(".dial[data-state=current]")).to_have_count(0)
    finally:
        devices.resume()
    expect(page.locator("#speed")).to_have_attribute("data-state", "current")

    page.fill("#mark-label", LABEL)
    page.click("#mark button")
    expect(page.locator("#mark-result")).to_have_text("✓ Mark set")
    expect(page.locator("#log .mark")).to_contain_text(LABEL)

    assert demo.stop() == 0
    expect(page.locator(".reading[data-state=stale]")).to_have_count(3)
    (path,) = (tmp_path / "recordings").glob("*.mcap")
    published = list(Recording(path).messages())
    assert [payload["label"] for topic, payload in published if topic.endswith("/mark")] == [LABEL]
    assert "error:" not in demo.stderr

    shapes = {(topic, tuple(payload)): payload for topic, payload in published}
    assert len({topic for topic, _ in shapes}) > 40
    assert not [error for (topic, _), payload in shapes.items() for error in payload_errors(topic, payload)]
