"""The widget on a shelter's page, served from another origin."""

import threading
from functools import partial
from html import escape
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

HTML = '<img src=x onerror="window.hit=1">'
HOSTILE_CSS = (
    "* { color: red !important; font-size: 50px !important; letter-spacing: 9px !important }"
)


@pytest.fixture
def shelter(page, public, tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as host:
        threading.Thread(target=host.serve_forever, daemon=True).start()

        def show(attributes):
            script = f'<script src="{public.base_url}/widget.js"></script>'
            card = f"<pet-lifespan {attributes}></pet-lifespan>"
            (tmp_path / "index.html").write_text(
                f"<!doctype html><style>{HOSTILE_CSS}</style>{script}{card}"
            )
            page.goto(f"http://127.0.0.1:{host.server_port}/")
            return page.get_by_role("region", name="Life expectancy")

        yield show
        host.shutdown()


def test_the_card_gives_the_quartiles_the_source_and_the_caveats_in_its_own_style(shelter, public):
    card = shelter('species="dog" breed="Beagle" age="7 years"')
    years = public.get("/v1/expectancy?species=dog&breed=Beagle&age=7").json()["remaining_years"]
    expect(card).to_contain_text(f"to {round(years['p75'])} more years")
    for text in ("Beagle, 7 years old", "Teng KT", "from a model"):
        expect(card).to_contain_text(text)
    expect(card.get_by_role("row")).to_have_count(4)
    for name, value in (
        ("color", "rgb(29, 43, 45)"),
        ("font-size", "16px"),
        ("letter-spacing", "normal"),
    ):
        expect(card.locator(".who")).to_have_css(name, value)
    assert len(public.get("/widget.js").content) < 10_000


def test_a_breed_that_holds_html_stays_text(shelter, page):
    card = shelter(f'species="cat" age="2" breed="{escape(HTML)}"')
    expect(card).to_contain_text(HTML)
    assert (card.locator("img").count(), page.evaluate("window.hit")) == (0, None)


def test_an_error_is_explained_and_a_changed_attribute_is_followed(shelter, page):
    card = shelter('species="dog" age="ancient"')
    expect(card).to_contain_text("is not an age")
    page.evaluate("document.querySelector('pet-lifespan').setAttribute('age', '3 months')")
    expect(card).to_contain_text("Dog, 3 months old")


def test_a_stage_of_life_is_shown_as_the_span_that_is_assumed(shelter):
    card = shelter('species="cat" age="Senior"')
    expect(card).to_contain_text("Cat, 10 to 16 years old")
    expect(card).to_contain_text("The age is not exact")
