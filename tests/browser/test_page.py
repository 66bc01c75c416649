import re

import pytest
from playwright.sync_api import expect

from tests.support.needs import published

HTML = '<img src=x onerror="window.hit=1"><b>bold'


@pytest.fixture
def home(page, running):
    page.goto(running("sqlite").processes[0].url)
    expect(page.locator("#waly select[name=table_id]")).to_have_value("us-dogs")
    yield page
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "wider than a phone"
    assert page.locator("b").count() == 0
    assert page.evaluate("window.hit") is None


def test_an_animal_is_looked_up_by_keyboard_alone(home, public):
    home.get_by_role("link", name="API").focus()
    for key in ("Tab", "Tab", "5", "Tab"):
        home.keyboard.press(key)
    home.keyboard.type("Great Dane\n")
    expect(home.locator("#animal .result")).to_contain_text("US dogs: Great Dane (modelled)")
    years = public.get("/v1/expectancy?species=dog&breed=Dane&age=5").json()["remaining_years"]
    expect(home.locator("pet-lifespan")).to_contain_text(f"to {round(years['p75'])} more years")


def test_a_breed_that_holds_html_is_shown_as_text(home):
    home.get_by_label("Age", exact=True).fill("2")
    home.get_by_role("combobox", name="Breed").fill(HTML)
    home.get_by_role("button", name="Look up").click()
    expect(home.locator("#animal .warnings").first).to_contain_text(HTML)


def test_tables_are_browsed_and_compared(home):
    section = home.locator("#tables")
    section.get_by_role("button", name="Show").click()
    expect(section).to_contain_text("12.69 (12.68 to 12.70)")
    expect(section.locator("img")).not_to_have_js_property("naturalWidth", 0)
    section.get_by_label("Compare with").select_option("us-cats")
    section.get_by_role("button", name="Show").click()
    expect(section).to_contain_text("US dogs against US cats")


def test_a_file_becomes_a_table_and_a_download(home, running):
    section = home.locator("#upload")
    section.get_by_label("Key").fill(running("sqlite").new_key())

    def upload(content):
        section.locator("#file").set_input_files(
            {"name": HTML, "mimeType": "text/csv", "buffer": content}
        )
        section.get_by_role("button", name="Upload").click()

    upload(b"age,deaths,population\n05-Sep,1,9\n")
    expect(section.get_by_role("alert")).to_contain_text('Line 2, column "age"')
    upload(published("montoya2023_cats.csv").read_bytes())
    expect(section).to_contain_text("18 kept, 0 rejected")
    section.get_by_role("button", name="Build tables").click()
    with home.expect_download() as download:
        section.get_by_role("button", name="Download CSV").click()
    assert ",11.1799" in download.value.path().read_text()
    section.get_by_role("button", name="Show").click()
    expect(home.locator("#tables h3")).to_have_text(HTML)


def test_a_waly_is_computed(home):
    section = home.locator("#waly")
    section.get_by_label("Disease").select_option("diabetes-mellitus")
    section.get_by_label("Age at diagnosis").fill("8.56")  # death at 10, where e is 4.50
    section.get_by_role("button", name="Compute").click()
    expect(section).to_contain_text(re.compile(r"Years of life lost\s*4\.50 \(4\.49 to 4\.50\)"))


def test_the_api_docs_load_nothing_from_elsewhere(page, running):
    url, asked = running("sqlite").processes[0].url, []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{url}/docs")
    expect(page.get_by_text("/v1/waly/comparison")).to_be_visible()
    assert all(each.startswith((url, "data:")) for each in asked)
