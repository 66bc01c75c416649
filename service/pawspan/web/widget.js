/* <pet-lifespan species="dog" breed="Beagle" age="7 years">: a card of the years ahead.
   Whatever comes from an attribute or from the service is set as text, never as HTML. */
(() => {
  if (customElements.get("pet-lifespan")) return;
  const service = new URL("v1/expectancy", document.currentScript.src);
  const fields = ["species", "age", "birth-date", "breed", "sex", "weight-kg", "size", "country"];

  // A sheet made here is allowed by a host's Content-Security-Policy where a <style> may not be.
  // Within a shadow tree, `!important` outranks even the host page's own.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`
    :host { all: initial !important; display: block !important; }
    :host([hidden]) { display: none !important; }
    section { box-sizing: border-box; max-width: 460px; padding: 18px 20px; color: #1d2b2d;
      background: #fff; border: 1px solid #c5d3d4; border-radius: 12px;
      font: 16px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
    p, ul { margin: 0 0 10px; }
    .who { font-weight: 600; }
    .range { font-size: 24px; line-height: 1.25; font-weight: 700; color: #0b6e75; }
    table { width: 100%; margin-bottom: 12px; border-collapse: collapse; font-size: 14px; }
    caption { text-align: left; font-weight: 600; }
    th, td { padding: 2px 0; font-weight: 400; text-align: left; white-space: nowrap; }
    .track { width: 100%; padding: 0 10px; }
    .track div { height: 10px; border-radius: 5px; background: #0b6e75; }
    td:last-child { text-align: right; }
    .small { font-size: 12px; color: #4a5a5c; }
    ul { padding-left: 16px; }
    section > :last-child { margin-bottom: 0; }`);

  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    if (className) made.className = className;
    made.append(...children);
    return made;
  }

  const counted = (number, unit) => `${number} ${unit}${number === 1 ? "" : "s"}`;

  function span(years) {
    if (years < 11.5 / 12) return [Math.max(1, Math.round(years * 12)), "month"];
    return [years < 3 ? Math.round(years * 2) / 2 : Math.round(years), "year"];
  }

  function range({ p25, p75 }) {
    const [low, high] = [span(p25), span(p75)];
    const start = low[1] === high[1] ? low[0] : counted(...low);
    const more = `${high[0]} more ${high[1]}${high[0] === 1 ? "" : "s"}`;
    return start === high[0] ? `About ${more}` : `${start} to ${more}`;
  }

  function aged(years) {
    if (years < 1 / 12) return "under a month";
    return years < 1 ? counted(Math.floor(years * 12 + 1e-6), "month") : counted(Math.floor(years), "year");
  }

  function ages({ low, high }) {
    if (low < 1 / 12) return `up to ${aged(high).replace("under ", "")}`;
    return `${low < 1 ? aged(low) : Math.floor(low)} to ${aged(high)}`;
  }

  function chart(survival) {
    const rows = Object.entries(survival).map(([years, chance]) => {
      const bar = element("div");
      bar.style.width = `${chance * 100}%`;
      const label = element("th", "", counted(Number(years), "year"));
      label.scope = "row";
      const percent = Math.round(chance * 100);
      const text = percent > 99 ? "over 99%" : percent < 1 ? "under 1%" : `${percent}%`;
      return element("tr", "", label, element("td", "track", bar), element("td", "", text));
    });
    const caption = element("caption", "", "The chance of still being with you in");
    return element("table", "", caption, element("tbody", "", ...rows));
  }

  function card({ animal, age_range, remaining_years, survival, table, warnings }) {
    const name = animal.breed ?? `${animal.mixed ? "Mixed-breed " : ""}${animal.species}`;
    const age = age_range ? ages(age_range) : aged(animal.age);
    // The card shows no confidence limits, so the caveat about their width has no place on it.
    const caveats = warnings.filter(({ code }) => code !== "wide_interval");
    return [
      element("p", "who", `${name[0].toUpperCase()}${name.slice(1)}, ${age} old`),
      element("p", "range", range(remaining_years)),
      element(
        "p",
        "",
        `Half of ${animal.species}s like this one have that much time ahead. One in four has ` +
          "more, and one in four less. Every animal is different, and a vet can tell you more.",
      ),
      chart(survival),
      element("ul", "small", ...caveats.map(({ message }) => element("li", "", message))),
      element("p", "small", `Source: ${table.name}. ${table.source}`),
    ];
  }

  customElements.define(
    "pet-lifespan",
    class extends HTMLElement {
      static observedAttributes = fields;
      #section = element("section");
      #latest = 0;

      constructor() {
        super();
        this.#section.lang = "en";
        this.#section.setAttribute("aria-label", "Life expectancy");
        this.#section.setAttribute("aria-live", "polite");
        const root = this.attachShadow({ mode: "open" });
        root.adoptedStyleSheets = [sheet];
        root.append(this.#section);
      }

      connectedCallback() {
        this.#refresh();
      }

      attributeChangedCallback() {
        this.#refresh();
      }

      async #refresh() {
        const turn = ++this.#latest;
        await null; // attributes that are set together make one request
        if (turn !== this.#latest || !this.isConnected) return;
        const url = new URL(service);
        for (const name of fields.filter((each) => this.getAttribute(each))) {
          url.searchParams.set(name.replace("-", "_"), this.getAttribute(name));
        }
        this.#section.replaceChildren(element("p", "small", "Looking this up…"));
        let content = [element("p", "", "Life expectancy is not available for this animal.")];
        try {
          const response = await fetch(url);
          const answer = await response.json();
          content = response.ok ? card(answer) : [...content, element("p", "small", answer.detail)];
        } catch {
          content.push(element("p", "small", "The service could not be reached."));
        }
        if (turn === this.#latest) this.#section.replaceChildren(...content);
      }
    },
  );
})();
