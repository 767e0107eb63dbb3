"""The HTML report, in a real browser."""

from playwright.sync_api import sync_playwright

from support import EXAMPLES, program

NAME = "</script><img src=x onerror=alert(1)><b>T1"


def test_the_page_draws_five_plots_offline_and_names_stay_text(wearline, write, tmp_path):
    data = write((EXAMPLES / "bench.csv").read_text().replace("T1", NAME))
    wearline("assess", data, "--tj", NAME, "--tj", "D1", "--report", tmp_path / "report.html")
    flat = write("t,tj\n0,55\n1,55\n", "flat.csv")
    wearline("assess", flat, "--tj", "tj", "--report", tmp_path / "flat.html")

    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, troubles.append)
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector(".heatmaplayer image")
        assert page.locator(".plot.js-plotly-plot").count() == 5
        assert NAME in page.locator(".legendtext").all_text_contents()
        assert page.locator("td", has_text=NAME).count() == 2
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        page.goto((tmp_path / "flat.html").as_uri())
        assert "No damage has been counted" in page.inner_text(".verdict")
    assert troubles == []
