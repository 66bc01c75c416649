"""The widget on a shelter's page, served from another origin."""

import re
import threading
from functools import partial
from html import escape
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.support.pages import HTML, violations

HOSTILE_CSS = (
    "* { color: red !important; font-size: 50px !important; letter-spacing: 9px !important }"
)


@pytest.fixture
def shelter(page, public, tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as host:
        threading.Thread(target=host.serve_forever, args=[0.01], daemon=True).start()

        def show(*cards, style=HOSTILE_CSS):
            script = f'<script src="{public.base_url}/widget.js"></script>'
            body = "".join(f"<pet-lifespan {each}>Ask us</pet-lifespan>" for each in cards)
            (tmp_path / "index.html").write_text(
                f"<!doctype html><style>{style}</style>{script}<main>{body}</main>"
            )
            page.goto(f"http://127.0.0.1:{host.server_port}/")
            expect(page.locator("[data-state=ready], [data-state=failed]")).to_have_count(
                len(cards)
            )
            return page.locator("pet-lifespan")

        yield show
        host.shutdown()


def test_the_card_is_plain_and_has_its_sources_and_caveats_a_click_away(shelter, page, public):
    card = shelter('species="dog" breed="Beagle" age="7 years"')
    years = public.get("/v1/expectancy?species=dog&breed=Beagle&age=7").json()["remaining_years"]
    expect(card.locator(".who")).to_have_text("Beagle, 7 years old")
    expect(card.locator(".range")).to_have_text(
        f"{round(years['p25'])} to {round(years['p75'])} more years"
    )
    expect(card.get_by_role("row")).to_have_count(4)
    for text in ("Teng KT", "from a model", "95% limits"):
        expect(card.get_by_text(text)).to_be_hidden()
    card.get_by_text("Sources and caveats").click()
    for text in ("Teng KT", "from a model", "95% limits"):
        expect(card.get_by_text(text)).to_be_visible()
    for name, value in (
        ("color", "rgb(29, 43, 45)"),
        ("font-size", "16px"),
        ("letter-spacing", "normal"),
    ):
        expect(card.locator(".who")).to_have_css(name, value)
    assert violations(page, "main") == []
    assert len(public.get("/widget.js").content) < 10_000


def test_each_card_names_its_own_animal_and_how_sure_we_are_and_all_share_one_request(
    shelter, page
):
    said = {
        'species="cat" age="2"': (
            "Cat, 2 years old",
            "good guide, drawn from studies of many cats",
        ),
        'species="dog" age="1" breed="PUG/BEAGLE"': ("Beagle x Pug, 1 year old", "fair guide"),
        'species="dog" age="3 months" breed="mutt"': ("Mixed-breed dog, 3 months", "size matters"),
        'species="cat" age="8 weeks"': ("Cat, 8 weeks old", "good guide"),
        'species="cat" age="Senior"': ("Cat, 10 to 16 years old", "exact age is not known"),
        'species="dog" age="19" breed="lab mix"': (
            "Labrador Retriever mix",
            "few pets of this age",
        ),
        f'species="cat" age="2" breed="{escape(HTML)}"': (HTML, "no figures for this breed"),
        'species="dog" age="2" weight-kg="26 lb"': ("Dog, 2 years old", "studies of many dogs"),
        'species="cat" birth-date="2015-03-27" sex="F"': ("Cat, ", "guide"),
    }
    asked = []
    page.on("request", lambda request: "/v1/" in request.url and asked.append(request.url))
    cards = shelter(*said, 'species="dog" age="ancient"')
    for card, (who, sureness) in zip(cards.all(), said.values(), strict=False):
        expect(card.locator(".who")).to_contain_text(who)
        expect(card.locator(".card > p").last).to_contain_text(sureness)
    expect(cards.last).to_have_attribute("data-state", "failed")
    assert len(asked) == 1
    assert (page.locator("img").count(), page.evaluate("window.hit")) == (0, None)


def test_the_one_line_form_opens_to_the_card_and_takes_a_sites_colours(shelter, page):
    style = "main { --pet-lifespan-accent: rgb(90, 20, 120); --pet-lifespan-background: linen }"
    card = shelter('compact species="dog" breed="Beagle" age="7"', style=style)
    line = card.locator("summary").first
    expect(line).to_have_text(re.compile(r"^Typically \d+ to \d+ more years$"))
    expect(line.locator("b")).to_have_css("color", "rgb(90, 20, 120)")
    assert card.bounding_box()["height"] < 32
    line.press("Enter")
    expect(card.locator(".who")).to_be_visible()
    expect(card.locator(".card")).to_have_css("background-color", "rgb(250, 240, 230)")
    assert violations(page, "main") == []


def test_a_failure_shows_the_sites_own_words_and_tells_its_builder_why(shelter, page):
    logged = []
    page.on("console", lambda message: logged.append(message.text))
    card = shelter('species="dog" age="ancient"')
    assert card.inner_text() == "Ask us"
    expect(card.locator("section")).not_to_contain_text("ancient")
    assert "is not an age" in card.get_attribute("data-error")
    assert any("is not an age" in each for each in logged)

    card.evaluate("card => card.setAttribute('age', '3 months')")
    expect(card).to_contain_text("Dog, 3 months old")
    assert (card.get_attribute("data-error"), card.inner_text()) == (None, "")
    page.route("**/v1/**", lambda route: route.abort())
    told = card.evaluate(
        """card => new Promise((done) => {
            document.addEventListener("pet-lifespan-error", (event) => done(event.detail));
            card.setAttribute("age", "4");
        })"""
    )
    assert "gave no answer" in told
    assert card.inner_text() == "Ask us"
