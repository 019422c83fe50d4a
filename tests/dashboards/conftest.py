import shutil

import pytest


@pytest.fixture(scope="session")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program)
        yield launched
        launched.close()


@pytest.fixture
def open_page(browser):
    """Opens a file at laptop width, offline and far from the site's zone.

    The test fails on any console error, script error, dialog or request for something else.
    """
    context = browser.new_context(
        offline=True, viewport={"width": 1366, "height": 768}, timezone_id="America/St_Johns"
    )
    context.set_default_timeout(180_000)
    problems = []

    def open_file(path):
        address = path.resolve().as_uri()
        page = context.new_page()

        def check_request(request):
            if not request.url.startswith((address, "data:", "blob:")):
                problems.append(f"request for {request.url}")

        page.on("request", check_request)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.goto(address)
        return page

    yield open_file
    context.close()
    assert not problems
