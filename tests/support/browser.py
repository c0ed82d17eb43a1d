"""Chromium from PATH, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.parts import program

QUIET = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")


@contextmanager
def chromium():
    """Playwright runs an event loop on this thread meanwhile, so keep async tests out of its scope."""
    path = program("chromium")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def open_page(browser, **options):
    """Fails on any script error, and on anything that the page's security policy had to block."""
    context = browser.new_context(**{"viewport": {"width": 1440, "height": 900}, **options})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda note: "Content Security Policy" in note.text and faults.append(note.text))
    try:
        yield page
    finally:
        context.close()
    assert not faults
