// Versions in rows, beside the plot of whichever match is selected.

// Beat trackers often count half or twice the pulse. The alignment knows the true ratio,
// and a tempo that contradicts it is not shown.
function tempoOf(group, index) {
  const { tempo } = group.versions[index];
  const match = group.matches.find((match) => match.b === index);
  const expected = match && group.versions[match.a].tempo * match.tempoRatio;
  if (!tempo || !expected) return tempo;
  const nearest = tempo * 2 ** Math.round(Math.log2(expected / tempo));
  return Math.abs(nearest / expected - 1) < 0.08 ? nearest : null;
}

function versionRow(group, index, actions, buttons) {
  const version = group.versions[index];
  const match = group.matches.find((match) => match.b === index);
  const tempo = tempoOf(group, index);
  const against = match?.a ? ` against ${nameOf(group.versions[match.a])}` : "";
  const passage = element("i.passage");
  const times = element("span.times");
  const lastSecond = Math.max(version.seconds, match?.passages[B][1] ?? 0);
  const bar = seekBar(lastSecond, actions.playAt, passage);
  const node = element("li.version", { title: version.path, onclick: actions.select },
    playButton(version, "Play the matching passage of", actions.play),
    element("div.about", {},
      element("div.who", {},
        element("b", {}, source.songLink?.(version) ?? wrappable(version.title)),
        version.artist && element("span", {}, version.artist),
        version.sure && element(version.weak ? "span.sure.weak" : "span.sure", {}, element("b", {}, version.sure), " sure it belongs")),
      element("div.where", {}, joined(version.album, version.year) || pathOf(folderOf(version.path))),
      element("div.chips", {},
        version.note && element("span.note", {}, version.note),
        missingMark(version),
        chip(version.take, "As its tags say"),
        chip(version.key, "Estimated key"),
        chip(tempo && `${Math.round(tempo)} BPM`, "Estimated tempo"),
        chip(version.copies.length && counted(version.copies.length + 1, "copy", "copies"),
          version.copies.map((copy) => copy.path).join("\n")),
        match?.change && element("span.change", {}, match.change, against)),
      element("div.timeline", {}, bar.node, times),
      buttons));
  return {
    node,
    follow: bar.follow,
    mark([from, to]) {
      bar.place(passage, [from, to]);
      times.textContent = to > from ? `${clock(from)}–${clock(to)}` : "";
    },
  };
}

// Returns the list of rows, the stage for the plot, and a function that cues the first passage.
function comparison(group, buttonsFor = (_version) => null) {
  const { versions, matches } = group;
  const stage = element("div.stage");
  const why = element("p.why");
  let selected, plot;

  const indexOn = (match, side) => (side === A ? match.a : match.b);
  const matchShowing = (index) =>
    [selected?.a, selected?.b].includes(index) ? selected
      : matches.find((match) => match.b === index) ?? matches.find((match) => match.a === index);

  function select(match) {
    if (!match || match === selected) return;
    selected = match;
    for (const row of rows) row.node.classList.remove("side-a", "side-b");
    for (const side of [A, B]) {
      const row = rows[indexOn(match, side)];
      row.node.classList.add(side === A ? "side-a" : "side-b");
      row.mark(match.passages[side]);
    }
    plot = recurrencePlot(match, versions, (seconds) => start("play", match.b, match, seconds));
    fill(stage, plot.node);
    why.textContent = `Evidence: ${match.why}`;
  }

  function start(verb, index, match, seconds) {
    const [file, row] = [versions[index], rows[index]];
    if (!file.url) return;
    select(match);
    const side = match?.b === index ? B : A;
    const [from, to] = match?.passages[side] ?? [0, 0];
    const ownPlot = plot;
    player[verb]({
      file, side,
      row: row.node,
      from: seconds ?? from,
      until: to > (seconds ?? from) + 1 ? to : Infinity,
      other: match && ((now) => start("play", indexOn(match, 1 - side), match, otherSide(match, side, now))),
      follow(now) {
        row.follow(now);
        ownPlot?.follow(side, now);
      },
    });
  }

  const rows = versions.map((version, index) => versionRow(group, index, {
    select: () => select(matchShowing(index)),
    playAt: (seconds) => start("play", index, matchShowing(index), seconds),
    play: () => player.playOrToggle(rows[index].node, () => start("play", index, matchShowing(index))),
  }, buttonsFor(version)));
  for (const match of matches) rows[match.b].mark(match.passages[B]);
  select(matches[0]);
  return {
    rows: element("ol", {}, rows.map((row) => row.node)),
    why,
    stage,
    begin: (verb) => start(verb, matches[0].a, matches[0]),
  };
}
