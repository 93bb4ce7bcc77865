// Checking a clean-up album by album, applying it and taking it back. Only a served page can.

const EDITION_COLUMNS = {
  Edition: (each) => wrappable(each.name),
  Shared: (each) => `${each.shared}`,
  Extra: (each) => `${each.extra}`,
  Master: (each) => each.master,
  Loudness: (each) => `${each.loudness_db.toFixed(1)}\u00a0dB`,
  Dynamics: (each) => `${each.dynamic_range_db.toFixed(1)}\u00a0dB`,
  Encoding: (each) => each.encoding,
  Flaws: (each) => each.flaws.join(", ") || "none",
  Plan: (each) => (each.goes ? "goes" : "stays"),
};

const editionsTable = (editions) => element("div.editions", { tabIndex: 0, role: "group", ariaLabel: "Editions" },
  element("table", {},
    element("tr", {}, Object.keys(EDITION_COLUMNS).map((name) => element("th", {}, name))),
    editions.map((each) => element("tr", {}, Object.values(EDITION_COLUMNS).map((cell) => element("td", {}, cell(each)))))));

// A box that leaves these removals out of the plan, together.
function goesBox(removals, label) {
  const { leftOut } = cleanup;
  const onchange = ({ target }) => {
    for (const { id } of removals) leftOut[target.checked ? "delete" : "add"](id);
    cleanup.drawSummary();
  };
  return element("label.goes", {},
    element("input", { type: "checkbox", checked: !leftOut.has(removals[0].id), onchange }), label);
}

function albumPlanCard({ name, art, replacedBy, editions, remove, leave }) {
  const picture = art && element("img.art", { src: `art/${art}`, alt: "", loading: "lazy", onerror: () => picture.remove() });
  const [, title = name, folder = ""] = name.match(/^(.*?) \(((?:[/\\]|\w:).*)\)$/) ?? [];
  const effectRow = ([kind, path, detail]) => element("li", { title: path }, chip(kind), ` ${baseName(path)}: `, wrappable(detail));
  const removalRow = (removal) => element("li", {},
    replacedBy ? element("b", {}, wrappable(baseName(removal.path))) : goesBox([removal], pathOf(removal.path)),
    element("div.where", {}, "for ", pathOf(removal.keep), `: ${removal.reason}`),
    element("ol.effects", {}, removal.effects.map(effectRow)));
  const stayRow = ([path, reason]) =>
    element("li", {}, element("b", {}, wrappable(name ? baseName(path) : path)), element("div.where", {}, wrappable(reason)));
  const details = (summary, rows) => rows.length &&
    element("details", { open: rows.length < 4 }, element("summary", {}, summary), element("ol", {}, rows));
  return element("article.card.album", {},
    element("div.album-top", {}, picture,
      element("div.about", {}, element("h2", {}, wrappable(title || "Loose files")), pathOf(folder),
        replacedBy && goesBox(remove, element("span", {}, "The whole album goes, for ", wrappable(replacedBy))))),
    editions.length && editionsTable(editions),
    details(`What goes, and what passes to its keeper (${remove.length})`, remove.map(removalRow)),
    details(`What stays, and why (${leave.length})`, leave.map(stayRow)));
}

function pastRow({ number, label, time, bytes, takenBack, restorable, files }) {
  const when = new Date(time * 1000).toLocaleString();
  const state = takenBack ? "taken back" : restorable ? "" : "cannot be taken back";
  const effect = { split: "is taken away", "take-tags": "gets its old tags" }[label] ?? "comes back";
  const fileRow = ([path, why]) => element("li", {}, pathOf(path), !takenBack && (why ? ` stays out: ${why}` : ` ${effect}`));
  const details = element("details", {},
    element("summary", {}, joined(when, label, counted(files.length, "file"), bytes && diskSpace(bytes), state)));
  details.ontoggle = () => details.children.length > 1 || details.append(
    element("ol", {}, files.map(fileRow)),
    restorable ? action("strong", "Restore these", () => cleanup.step("restore", { number })) : "");
  return details;
}

class Cleanup extends CardList {
  top = element("div");
  summary = element("div.card.cleanup");
  plan = null;
  past = [];
  notes = [];
  leftOut = new Set();
  keepers = new Set();
  keys = {};

  get offered() {
    return true;
  }

  get count() {
    return null;
  }

  // A decision anywhere makes the plan on show out of date.
  update({ cleanup: state, plan, past, notes }) {
    const keepers = new Set(state.keepers);
    const moved = [...keepers, ...this.keepers].filter((id) => keepers.has(id) !== this.keepers.has(id));
    duplicatesTab.invalidate(new Set(moved));
    Object.assign(this, { keepers, past: past ?? this.past, notes: notes ?? this.notes });
    if (!plan && state.plan === (this.plan?.id ?? null)) return;
    this.plan = plan;
    this.entries = (plan?.albums ?? []).map((album) => entry(albumPlanCard, album, [], [album.name]));
    fill(this.top, this.summary, this.choiceCard(), this.past.length &&
      element("div.card.past", {}, heading("Past clean-ups", "Open one to see what a restore would do"), this.past.map(pastRow).reverse()));
    this.drawSummary();
  }

  async enter() {
    this.draw();
    if (!this.plan) await act("", () => source.act("cleanup/plan"), "Planning…");
  }

  async renew() {
    if (!this.plan) await showNews(await source.act("cleanup/plan"));
  }

  step(name, body, message = "") {
    if (!busy()) act(message, () => source.act(`cleanup/${name}`, body), "Working…");
  }

  keep(keepers, copies) {
    const message = `Keeping ${keepers.map((file) => file.path).join(" and ")}.`;
    this.step("keep", { keepers: idsOf(keepers), among: idsOf(copies) }, message);
  }

  drawSummary() {
    const { plan, leftOut } = this;
    if (!plan) return fill(this.summary, "Planning…");
    const going = plan.albums.flatMap((album) => album.remove).filter(({ id }) => !leftOut.has(id));
    const spare = counted(going.length, "spare copy", "spare copies");
    const leave = () => plan.albums.flatMap((album) => idsOf(album.remove)).filter((id) => leftOut.has(id));
    fill(this.summary,
      this.notes.map((note) => element("p.done", {}, wrappable(note))),
      heading(going.length ? `${spare} can go` : "Nothing can go", going.length && diskSpace(total(going, (each) => each.bytes))),
      element("ol.totals", {}, plan.totals.map(([reason, count]) =>
        element("li", {}, `${counted(count, "copy stays", "copies stay")}: ${reason}`))),
      going.length && element("p.why", {}, "Plays, ratings and playlists in a player's own database do not pass to the keepers."),
      going.length && element("div.verdicts", {},
        action("strong", `Move ${spare}`, () => this.step("apply", { plan: plan.id, leave: leave() }))));
  }

  // The first pair that coverid could not rank.
  choiceCard() {
    const [choice] = this.plan?.choices ?? [];
    this.keys = {};
    if (!choice) return null;
    const { copies, reason } = choice;
    const answers = [["Keep the first", "a", [copies[0]]], ["Keep the second", "b", [copies[1]]], ["Keep both", "k", copies]]
      .map(([label, key, keepers]) => keyed(label, key, (this.keys[key] = () => this.keep(keepers, copies))));
    return element("article.card.choice", {},
      heading("Which should stay?", `${counted(this.plan.choices.length, "pair")} to choose from`),
      element("p.why", {}, "Of the second: ", wrappable(reason)),
      element("ol", {}, copyRows({ copies }, (file) => [element("b", {}, file.encoding), element("span", {}, nameOf(file)), missingMark(file)], () => [])),
      element("div.verdicts", {}, answers));
  }
}

const cleanup = new Cleanup({
  id: "cleanup",
  name: "Clean-up",
  help: () => "Nothing is deleted: spare copies move to a quarantine folder. Clear a box to leave something out.",
  empty: "",
  tools: () => cleanup.top,
});
