// The doubtful pairs, one at a time.

const VERDICTS = [
  { key: "y", kind: "link", label: "Same song" },
  { key: "n", kind: "unlink", label: "Different songs" },
  { key: "r", kind: "same-recording", label: "Same recording" },
  { key: "k", label: "Skip" },
];

const oddsLine = ({ sure, linked }) =>
  element("p.odds", {}, element("b", {}, sure), ` likely one song, ${linked ? "linked" : "left apart"} for now`);

/** @type {any} */
const queue = {
  id: "review",
  name: "To review",
  // {pair, done, left, skipped}: `done` counts the pairs that were decided or skipped.
  state: { pair: null, done: 0, left: 0, skipped: 0 },
  place: element("span", { id: "progress" }),
  body: element("div"),
  stage: element("div"),
  buttons: element("div.verdicts"),
  rest: element("article.card.finished"),

  get count() {
    return this.state.left;
  },

  get offered() {
    return source.tabs || this.state.done + this.state.left > 0;
  },

  get hasPlayer() {
    return this.card.contains(player.take?.row ?? null);
  },

  // The buttons outlast each pair, so that the focus stays where it is.
  build() {
    this.keys = Object.fromEntries(VERDICTS.map((verdict) => [verdict.key, () => this.give(verdict)]));
    fill(this.buttons, VERDICTS.map(({ label, key }) => keyed(label, key, this.keys[key])));
    this.card = element("article.card.comparison.review", {},
      element("div.versions", {},
        element("div.heading", {}, element("h2", {}, "Are these one song?"), this.place),
        this.buttons, this.body),
      this.stage);
    const keys = "Space plays and pauses, S switches to the other at the same spot, and ← → seek.";
    this.panel = element("section", { ariaLabel: this.name }, this.card, this.rest, element("p.help.keys", {}, keys));
  },

  update(state) {
    const changed = state.pair?.id !== this.state.pair?.id;
    const { pair, done, left, skipped } = (this.state = state);
    this.card.hidden = !pair;
    this.rest.hidden = !!pair;
    this.place.textContent = `${(done + 1).toLocaleString("en")} of ${(done + left).toLocaleString("en")}`;
    fill(this.rest,
      heading(done ? "Nothing left to review" : "No close calls", done && `${counted(done - skipped, "pair")} decided`),
      skipped && element("button.strong", { onclick: () => act("", source.unskip) },
        `Go back to the ${counted(skipped, "skipped pair")}`),
      source.handOver?.());
    if (changed) this.draw(pair);
  },

  draw(pair) {
    const ours = this.hasPlayer;
    const wasPlaying = ours && player.wanted;
    if (ours) player.stop();
    this.begin = null;
    if (!pair) return;
    const { rows, why, stage, begin } = comparison(pair);
    fill(this.body, oddsLine(pair), why, rows);
    fill(this.stage, stage);
    this.begin = begin;
    if (wasPlaying) begin("play");
    else if (!this.panel.hidden) this.enter();
  },

  enter() {
    if (player.audio.paused && !this.hasPlayer) this.begin?.("cue");
  },

  // A passage that was only cued has no business in another tab.
  leave() {
    if (this.hasPlayer && !player.audio.played.length && !player.wanted) player.stop();
  },

  give({ kind, label }) {
    const { pair } = this.state;
    // A key pressed before the next pair is on screen must not decide a pair that nobody saw.
    if (!pair || busy()) return;
    const names = pair.versions.map(nameOf).join(" and ");
    if (kind) decide(`${label}: ${names}.`, [correction(kind, ...pair.versions)], pair.id);
    else act(`Skipped ${names}.`, () => source.skip(pair.id));
  },
};
