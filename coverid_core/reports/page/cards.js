// One card for each cover set, near miss, group of duplicates or skipped file.

const LINK = "Same song? Copy the fix", UNLINK = "Not a cover? Copy the fix";

function playButton(file, label, onclick) {
  return element("button.play", {
    ariaLabel: `${label} ${joined(file.title, file.artist)}`,
    title: file.url ? label : "A chroma file has no sound",
    disabled: !file.url,
    onclick,
  });
}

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

function versionRow(group, index, actions) {
  const version = group.versions[index];
  const match = group.matches.find((match) => match.b === index);
  const tempo = tempoOf(group, index);
  const chip = (text, title) => text && element("span.chip", { title }, text);
  const partner = match?.a && group.versions[match.a];
  return element("li.version", { title: version.path, onclick: actions.select },
    playButton(version, "Play the matching passage of", actions.play),
    element("div.about", {},
      element("div.who", {},
        element("b", {}, version.artist || version.title),
        version.note && element("span.note", {}, version.note),
        version.confidence &&
          element("span.sure", { title: "Confidence that it belongs here" }, version.confidence)),
      element("div.where", {},
        joined(version.artist && version.title, version.album, version.year) || version.path),
      element("div.chips", {},
        chip(version.key, "Estimated key"),
        chip(tempo && `${Math.round(tempo)} BPM`, "Estimated tempo"),
        chip(version.copies.length && counted(version.copies.length + 1, "copy", "copies"),
          version.copies.map((copy) => copy.path).join("\n")),
        match?.plot && element("span.change", {}, match.change,
          partner && ` (against ${partner.artist || partner.title})`)),
      element("div.timeline", {},
        element("div.track", { onclick: actions.seek }, element("i.passage"), element("i.head")),
        element("span.times"))));
}

function markPassage(row, version, [from, to]) {
  const length = Math.max(version.seconds, to, 1);
  const { style } = row.querySelector(".passage");
  style.left = `${(100 * from) / length}%`;
  style.width = `${(100 * (to - from)) / length}%`;
  row.querySelector(".times").textContent = to > from ? `${clock(from)}–${clock(to)}` : "";
}

// The versions of a group beside the plot of whichever match is selected.
function comparisonCard(group, heading, commandLabel) {
  const { versions, matches } = group;
  const stage = element("div.stage");
  const correction = element("div.correction");
  let selected, plot;

  const indexOn = (match, side) => (side === A ? match.a : match.b);
  const matchFor = (index) =>
    [selected, ...matches].find((match) => match?.b === index) ??
    [selected, ...matches].find((match) => match?.a === index);

  function select(match) {
    if (!match || match === selected) return;
    selected = match;
    for (const row of rows) row.classList.remove("side-a", "side-b");
    for (const side of [A, B]) {
      const index = indexOn(match, side);
      rows[index].classList.add(side === A ? "side-a" : "side-b");
      markPassage(rows[index], versions[index], match.passages[side]);
    }
    plot = match.plot && recurrencePlot(match, versions, (seconds) => play(match.b, match, seconds));
    stage.replaceChildren(plot?.node ?? "");
    correction.replaceChildren(match.command && commandToCopy(match.command, commandLabel));
  }

  function play(index, match, seconds) {
    const [file, row] = [versions[index], rows[index]];
    if (!file.url) return;
    select(match);
    const side = match?.b === index ? B : A;
    const [from, to] = match?.passages[side] ?? [0, 0];
    const ownPlot = plot;
    player.play({
      file, row, side,
      from: seconds ?? from,
      until: to > (seconds ?? from) + 1 ? to : Infinity,
      other: match?.path.length && ((now) =>
        play(indexOn(match, 1 - side), match, alongPath(match.path, side, now, 1 - side))),
      follow(now) {
        row.querySelector(".head").style.left = `${(100 * now) / Math.max(file.seconds, to, 1)}%`;
        ownPlot?.follow(side, now);
      },
    });
  }

  const inSelected = (index) => selected?.a === index || selected?.b === index;
  const matchShowing = (index) => (inSelected(index) ? selected : matchFor(index));
  const rows = versions.map((version, index) => versionRow(group, index, {
    select: () => select(matchShowing(index)),
    seek(event) {
      const box = event.currentTarget.getBoundingClientRect();
      play(index, matchShowing(index), (version.seconds * (event.clientX - box.left)) / box.width);
    },
    play() {
      if (player.take?.row === rows[index] && !player.audio.paused) player.audio.pause();
      else play(index, matchShowing(index));
    },
  }));
  for (const match of matches) markPassage(rows[match.b], versions[match.b], match.passages[B]);
  select(matches[0]);
  return element("article.card.comparison", {},
    element("div.versions", {}, heading, element("ol", {}, rows), correction),
    stage);
}

const heading = (title, detail) =>
  element("div.heading", {}, element("h2", {}, title), element("span", {}, detail));

const yearsOf = (set) => set.versions.map((version) => version.year).filter(Boolean);

function setCard(set) {
  const years = yearsOf(set);
  const [first, last] = [Math.min(...years), Math.max(...years)];
  const detail = joined(
    counted(set.versions.length, "version"), last > first && `${first}–${last}`, `set ${set.id}`);
  return comparisonCard(set, heading(set.versions[0].title, detail), UNLINK);
}

function reviewCard(pair) {
  const title = heading(`${pair.matches[0].sure} likely one song`, pair.linked ? "linked" : "left apart");
  const card = comparisonCard(pair, title, pair.linked ? UNLINK : LINK);
  card.classList.add("review");
  return card;
}

function duplicatesCard({ copies, spare }) {
  const [best] = copies;
  const play = (index, from) => player.play({
    file: copies[index],
    row: rows[index],
    from,
    until: Infinity,
    other: (now) => play((index + 1) % copies.length, now),
  });
  const rows = copies.map((file, index) => element(index ? "li.copy-of" : "li.copy-of.side-a", {},
    playButton(file, "Play", () =>
      rows[index].classList.contains("playing") ? player.audio.pause() : play(index, 0)),
    element("span.rank", {}, !index && element("span.note", {}, "best")),
    element("span.encoding", {}, file.encoding),
    element("span.number", {}, file.seconds && clock(file.seconds)),
    element("span.number", {}, file.size),
    element("span.path", {}, file.path)));
  const detail = joined(best.artist, counted(copies.length, "copy", "copies"), `${spare} spare`);
  return element("article.card", {}, heading(best.title, detail), element("ol", {}, rows));
}

function albumCard([kept, spare]) {
  return element("article.card", {}, heading(spare, `whole album: every track is also on ${kept}`));
}

function skippedCard([path, reason]) {
  return element("article.card.skipped", {}, element("span.path", {}, path), reason);
}
