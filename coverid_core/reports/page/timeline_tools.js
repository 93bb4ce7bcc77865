// Naming, rejecting and moving the stretches of a long file, and splitting it. Only a served page can.

function stretchTools(container, stretch) {
  const editor = element("div.editor");
  const [start, end] = stretch.seconds;
  const send = (song, at, played) => busy() || act(
    `${nameOf(song)} is ${played ? "" : "not "}played at ${at}.`,
    () => source.act("timeline", { container: container.id, song: song.id, at, played }));

  function open(...more) {
    const times = element("input", { value: `${clock(start)}-${clock(end)}`, size: 15 });
    fill(editor, element("label", {}, "From and to ", times), ...more.map((part) => part(times)),
      action("quiet", "Cancel", () => fill(editor)));
    [...editor.querySelectorAll("input")].at(-1).focus();
  }

  function songPicker(times) {
    const list = element("ol");
    const search = searcher(({ tracks }) => fill(list, tracks.filter((file) => file.track !== container.track).slice(0, 6)
      .map((file) => trackRow(file, rowButton("This one", nameOf(file), () => send(file, times.value, true))))));
    return element("div.picker", {},
      element("label", {}, "Song ", element("input", { type: "search", oninput: ({ target }) => search(target.value) })), list);
  }

  const subject = `${stretch.name} at ${clock(start)}`;
  const save = (times) => action("strong", "Save", () => send(stretch.file, times.value, true));
  return [
    element("div.buttons", {},
      rowButton("Name", subject, () => open(songPicker)),
      stretch.file && rowButton("Move", subject, () => open(save)),
      stretch.file && rowButton("Reject", subject, () => send(stretch.file, clock((start + end) / 2), false))),
    editor,
  ];
}

function splitTools(container) {
  const node = element("div.split");
  const closed = () => fill(node, rowButton("Split into tracks", container.path, preview));

  async function preview() {
    fill(node, "Finding the cuts…");
    const { parts } = (await request(`parts/${container.id}`).catch(tellError)) ?? {};
    if (!parts) return closed();
    const write = () => busy() || act("", () => source.act("split", { container: container.id, parts }), "Splitting…").then(closed);
    fill(node,
      element("p", {}, "The file stays as it is. These go into ", pathOf(folderOf(parts[0][0])), ":"),
      element("ol", {}, parts.map(([path, from, to]) =>
        element("li", {}, wrappable(baseName(path)), element("span.where", {}, ` ${clock(from)}–${clock(to)}`)))),
      element("div.verdicts", {}, action("quiet", "Cancel", closed), action("strong", `Write ${counted(parts.length, "track")}`, write)));
  }

  closed();
  return node;
}
