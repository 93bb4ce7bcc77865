// Any track of the library, found by its name. Only a served page can.

const TYPING_MILLISECONDS = 120;

// Shows the answer to the latest query only, in whatever order the answers come.
function searcher(show) {
  let latest;
  return (query) => {
    clearTimeout(latest);
    const own = (latest = setTimeout(async () => {
      const found = await request(`search?for=${encodeURIComponent(query)}`).catch(tellError);
      if (found && own === latest) show(found, query);
    }, TYPING_MILLISECONDS));
  };
}

const linkTo = (address, ...parts) =>
  element("a", { href: `#${address}`, onclick: (event) => (event.preventDefault(), go(address)) }, ...parts);

function trackRow(file, ...tools) {
  const row = element("li.stretch.track-row", {},
    playButton(file, "Play", () => player.playOrToggle(row, () => player.play({ file, row, from: 0 }))),
    element("div.about", {},
      linkTo(`song/${file.track}`, element("b", {}, wrappable(nameOf(file)))),
      element("div.where", {}, joined(file.album, file.year, file.encoding)),
      pathOf(file.path)),
    element("div.buttons", {}, missingMark(file), ...tools));
  return row;
}

const tracksTab = {
  id: "tracks",
  name: "Tracks",
  offered: true,
  count: null,
  // The track that another is being looked for to play against.
  against: null,
  help: element("p.help", { role: "status" }),
  list: element("ol.card"),

  build() {
    this.panel = element("section", { ariaLabel: this.name }, this.help, this.list);
    this.search = searcher((found, query) => this.draw(found, query));
  },

  enter() {
    this.search(byId("search").value);
  },

  draw({ tracks, more }, query) {
    const { against } = this;
    const goal = against ? `Find a track to play against ${nameOf(against)}.` : "Search the whole library by title, artist or album.";
    this.help.textContent = !query.trim() ? goal
      : tracks.length ? `${more ? "The first " : ""}${counted(tracks.length, "track")}. ${against ? goal : "Open one to see its song."}`
        : "No track matches that search.";
    this.list.hidden = !tracks.length;
    fill(this.list, tracks.map((file) => trackRow(file,
      file.inSet && chip("has versions"),
      file.askedWith && linkTo(`pair/${file.track}/${file.askedWith}`, "to review"),
      against && against.track !== file.track && rowButton("Play against", nameOf(against), () => {
        this.against = null;
        go(`pair/${against.track}/${file.track}`);
      }))));
  },
};
