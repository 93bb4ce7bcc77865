// A tab that lists cards. They are built a screenful at a time, so thousands cost nothing.

const CARDS_AT_ONCE = 20;

// What a list knows of one card before it is built. `files` are those that the card shows.
function entry(card, item, files, texts = []) {
  let words;
  return { card, item, files, node: null, get words() { return (words ??= searchable(files, texts)); } };
}

class CardList {
  entries = [];
  found = [];
  shown = CARDS_AT_ONCE;

  // `help` gives the line above the cards, and `tools` any controls that go there.
  constructor({ id, name, help, empty, order = (_p, _q) => 0, tools = () => null }) {
    this.id = id;
    this.name = name;
    this.help = help;
    this.empty = empty;
    this.order = order;
    this.tools = tools;
  }

  get count() {
    return this.found.length;
  }

  get offered() {
    return this.entries.length > 0;
  }

  build() {
    this.status = element("p.help", { role: "status" });
    this.controls = element("div");
    this.cards = element("div.cards");
    const showMore = () => ((this.shown += CARDS_AT_ONCE), this.draw());
    this.more = element("button.quiet.more", { hidden: true, onclick: showMore }, "Show more");
    new IntersectionObserver(([more]) => more.isIntersecting && showMore(), { rootMargin: "600px" })
      .observe(this.more);
    this.panel = element("section", { ariaLabel: this.name }, this.status, this.controls, this.cards, this.more);
  }

  // Drops the cards of the files whose results are out of date, and takes in new ones.
  replace(outdated, entries) {
    this.entries = this.entries.filter(({ files }) => !files.some((file) => outdated.has(file.id))).concat(entries);
  }

  // Has the cards that show any of these files built again.
  invalidate(ids) {
    for (const each of this.entries) if (each.files.some((file) => ids.has(file.id))) each.node = null;
  }

  filter(query) {
    const matches = searchFor(query);
    this.found = query.trim() ? this.entries.filter((each) => matches(each.words)) : [...this.entries];
    if (!this.panel.hidden) this.draw();
  }

  enter() {
    this.draw();
  }

  draw() {
    this.found.sort((p, q) => this.order(p.item, q.item));
    this.status.textContent =
      this.found.length ? this.help() : this.entries.length ? "Nothing here matches that search." : this.empty;
    const tools = this.tools();
    if (tools !== this.controls.firstChild) fill(this.controls, tools);
    const before = [...this.cards.children];
    const focused = before.findIndex((node) => node.contains(document.activeElement));
    const nodes = this.found.slice(0, this.shown).map((each) => (each.node ??= each.card(each.item)));
    // Cards that stay are left alone, and so keep their focus and their place on the screen.
    const staying = new Set(nodes);
    for (const node of before) if (!staying.has(node)) node.remove();
    nodes.forEach((node, index) => {
      if (this.cards.children[index] !== node) this.cards.insertBefore(node, this.cards.children[index] ?? null);
    });
    if (focused >= 0 && !this.cards.contains(document.activeElement)) {
      nodes[Math.min(focused, nodes.length - 1)]?.querySelector("button")?.focus({ preventScroll: true });
    }
    this.more.hidden = this.found.length <= this.shown;
  }
}
