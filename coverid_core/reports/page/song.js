// One track with all that is known of its song, and any two tracks against each other.

// A view that has an address, such as #song/12, but no button among the tabs.
class AddressedView {
  offered = false;
  count = null;
  address = "";

  constructor(id, name, draw) {
    Object.assign(this, { id, name });
    this.draw = draw;
    this.panel = element("section.addressed", { ariaLabel: name });
  }

  build() {}

  async enter(address = this.address) {
    if (address !== this.address) fill(this.panel);
    this.address = address;
    const data = await request(address).catch((error) => ({ error }));
    if (address === this.address) fill(this.panel, data.error ? lineCard(data.error.message) : this.draw(data));
  }

  // After a decision.
  renew() {
    return this.enter();
  }
}

const songView = new AddressedView("song", "Song", ({ file, groups, containers, candidates }) => {
  const part = (title, ...cards) => cards.flat().length && element("div", {}, element("h3", {}, title), ...cards);
  const compare = rowButton("Play against another track", nameOf(file), () => {
    tracksTab.against = file;
    go("tracks");
    byId("search").select();
  });
  const candidateRow = ({ versions: [, other], sure, matches: [match] }) =>
    trackRow(other, chip(`${sure}: ${match.why}`), linkTo(`pair/${file.track}/${other.track}`, "compare"));
  return [
    element("ol.card", {}, trackRow(file, compare)),
    groups.sets.length ? part("Versions", groups.sets.map(setCard)) : element("p.help", {}, "No other version of it is known."),
    part("Copies", groups.duplicates.map(duplicatesCard)),
    part("In long files", containers.map(containerCard)),
    candidates.length && part("Nearest other tracks", element("ol.card", {}, candidates.map(candidateRow))),
  ];
});

const pairView = Object.assign(new AddressedView("pair", "Two tracks", (pair) => {
  const { rows, why, stage, begin } = comparison(pair);
  const names = pair.versions.map(nameOf).join(" and ");
  const verdicts = VERDICTS.filter(({ kind }) => kind).map(({ kind, key, label }) =>
    ({ key, label, give: () => busy() || decide(`${label}: ${names}.`, [correction(kind, ...pair.versions)]) }));
  pairView.keys = Object.fromEntries(verdicts.map(({ key, give }) => [key, give]));
  if (player.audio.paused) begin("cue");
  return element("article.card.comparison.review", {},
    element("div.versions", {},
      heading("Are these one song?", ""),
      element("div.verdicts", {}, verdicts.map(({ label, key, give }) => keyed(label, key, give))),
      oddsLine(pair), why, rows),
    stage);
}), { keys: {} });
