"""The fields for the reader's costs, in a real browser."""

from tests.figures.report.browsing import choose, enter, field

PAYING = {"usd_per_mwh": 10_000, "usd_per_mw": 20_000, "upkeep_share": 0.01}
# A field, what is typed in it, and how the page then states the costs.
TYPED = [
    ("discount_rate", "7,5", "rate of 7.5%"),
    ("discount_rate", " 8.25 % ", "rate of 8.25%"),
    ("discount_rate", "6,125", "rate of 6.125%"),
    ("discount_rate", "0,5", "rate of 0.5%"),
    ("growth_rate", "−2,", "growth of -2%"),
    ("usd_per_mwh", "1.500.000", "€1,500,000 per kWh"),
    ("usd_per_mwh", "1,50,000", "€150,000 per kWh"),
    ("usd_per_mwh", "1.234,5", "€1,234.50 per kWh"),
    ("usd_per_mwh", "1,234.5", "€1,234.50 per kWh"),
    ("usd_per_mwh", "1.200", "€1,200 per kWh"),
    ("usd_per_mwh", "250.125", "€250.13 per kWh"),
    ("usd_per_mwh", "€ 1\u202f100 /kWh", "€1,100 per kWh"),
    ("usd_per_mw", "1'200", "€1,200 per kW,"),
    ("usd_per_mw", "1.5k", "€1,500 per kW,"),
    ("upkeep_share", "", "no O&M"),
]
REFUSED = [
    ("usd_per_mwh", ""),
    ("usd_per_mwh", "1,2,3"),
    ("usd_per_mwh", "12 5"),
    ("usd_per_mwh", "$300"),
    ("usd_per_mwh", "300/MWh"),
    ("usd_per_mw", "-5"),
    ("life_years", "0"),
    ("discount_rate", ""),
    ("uptime", "101"),
    ("first_year", "2022.5"),
    ("first_year", "2019"),
]
# Many changes in one call, since each round trip to the browser is slow.
TRY_EACH = """async (cases) => {
  const shown = [];
  for (const [name, text] of cases) {
    const input = document.querySelector(`[name=${name.replace("_per_mw", "_per_kw")}]`);
    input.value = text;
    input.dispatchEvent(new Event("input"));
    await new Promise(setTimeout);
    shown.push(document.getElementById("decision").innerText);
    input.value = input.defaultValue;
  }
  return shown;
}"""


def test_numbers_are_read_as_people_type_them_or_there_is_no_verdict(open_report, backtests):
    page = open_report(backtests, **PAYING)
    verdict = page.inner_text("#verdict")
    for (_, text, stated), shown in zip(TYPED, page.evaluate(TRY_EACH, TYPED), strict=True):
        assert stated in shown, text
    for case, shown in zip(REFUSED, page.evaluate(TRY_EACH, REFUSED), strict=True):
        assert shown.startswith("No verdict"), case
        assert "€" not in shown

    field(page, "usd_per_mwh").fill("250000")
    assert "per MWh?" in page.inner_text("#warnings")
    field(page, "discount_rate").fill("0.07")
    assert "type 7" in page.inner_text("#warnings")
    page.click("#reset")
    field(page, "discount_rate").click()
    page.mouse.wheel(0, 100)
    assert page.inner_text("#verdict") == verdict

    for _ in "10":
        field(page, "usd_per_mwh").press("End")
        page.keyboard.press("Backspace")
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        assert "Storage cost" in page.inner_text("#verdict")
        assert "MWh," not in page.inner_text("main").partition("What was swept")[0]


def test_the_results_follow_the_fields_after_back_and_in_a_copied_link(open_report, backtests):
    page = open_report(backtests, **PAYING)

    def seen():
        page.locator("#week-chart .trace").first.wait_for()
        values = page.locator("#sizing :is(input, select)").evaluate_all("x => x.map(y => y.value)")
        return values, page.inner_text("#decision"), page.inner_text("#ranking")

    opening = seen()
    enter(page, {"usd_per_mwh": 12_500, "fade_rate": 0.02})
    page.click("#sizing-map [title^='20 MWh, 10 MW']")
    page.click("nav >> text=Months")
    changed, link = seen(), page.url
    assert changed != opening
    choose(page, "sizing", measure="Payback")
    page.goto("about:blank")
    page.go_back()
    assert seen() == changed
    assert "Net present value" in page.inner_text("#sizing-map caption")

    page.click("#reset")
    assert seen() == opening
    assert page.url == link.partition("#")[0]
    page.goto(link)
    page.locator("#sizing-map .picked").wait_for()
    assert seen() == changed
