// One card for each cover set, group of duplicates, container, skipped file or correction.

const correction = (kind, ...files) => ({ kind, files });

const ignoreButton = (file, copies = []) =>
  rowButton("Ignore", `leave ${nameOf(file)} out of all results`,
    () => decide(`Ignoring ${nameOf(file)}.`, [file, ...copies].map((each) => correction("ignore", each))));

// A saved page cannot regroup, so it shows beside a file what was decided about it.
const pendingNote = (file) => {
  const text = source.pending(file);
  return text && element("span.note", {}, `${text}, once imported`);
};

const yearsOf = (set) => set.versions.map((version) => version.year).filter(Boolean);

function setCard(set) {
  const years = yearsOf(set);
  const [first, last] = [Math.min(...years), Math.max(...years)];
  const { title } = set;
  const buttonsFor = (version) => {
    const name = nameOf(version);
    const others = set.versions.filter((other) => other !== version);
    const rest = others.length > 1 ? `the other versions of ${title}` : nameOf(others[0]);
    return element("div.buttons", {},
      pendingNote(version),
      rowButton("Take out", `${name} is not the same song as ${rest}`,
        () => decide(`${name} is not the same song as ${rest}.`,
          others.map((other) => correction("unlink", version, other)))),
      rowButton("Make original", name,
        () => decide(`${name} is the original.`, [correction("original", version)])),
      ignoreButton(version, version.copies));
  };
  const { rows, why, stage } = comparison(set, buttonsFor);
  const detail = joined(
    counted(set.versions.length, "version"), last > first && `${first}–${last}`, `set ${set.id}`);
  const elsewhere = set.alsoIn.length && element("p.why", {}, `Also played in ${set.alsoIn.join("; ")}.`);
  const doubt = set.versions.some((version) => version.weak) && element("p.why.flaw", {}, "Part of this set is a weak match.");
  return element(doubt ? "article.card.comparison.weak" : "article.card.comparison", {},
    element("div.versions", {}, heading(title, detail), doubt, rows, why, elsewhere), stage);
}

const sameAudio = (a, b) => a === b || (a.track && a.track === b.track);
const spareCopies = ({ copies }) => copies.filter((copy) => copy.spare);
const spareBytes = (group) => total(spareCopies(group), (copy) => copy.bytes);

// A row for each copy. Switch goes on to the next one, at the same spot.
function copyRows(group, chipsFor, buttonsFor) {
  const { copies } = group;
  // How much later the music starts in each copy than in the first.
  const delays = () => (group.delays ??= source.delays(copies));

  function play(index, from) {
    if (!copies[index].url) return;
    delays();
    player.play({
      file: copies[index],
      row: rows[index],
      from,
      follow: bars[index].follow,
      async other() {
        const [late, next] = [await delays(), (index + 1) % copies.length];
        if (player.take?.row === rows[index]) play(next, Math.max(0, player.seconds - late[index] + late[next]));
      },
    });
  }

  const bars = copies.map((file, index) => seekBar(file.seconds, (seconds) => play(index, seconds)));
  const rows = copies.map((file, index) => element(index ? "li.copy-of" : "li.copy-of.side-a", {},
    playButton(file, `Play the ${file.encoding} copy of`,
      () => player.playOrToggle(rows[index], () => play(index, 0))),
    element("div.about", {},
      element("div.chips", {}, ...chipsFor(file)),
      pathOf(file.path),
      element("div.timeline", {}, bars[index].node),
      element("div.buttons", {}, ...buttonsFor(file)))));
  return rows;
}

function duplicatesCard(group) {
  const { copies } = group;
  const [best] = copies;
  const chipsFor = (file) => [
    element("b", {}, file.encoding),
    element("span", {}, joined(file.seconds && clock(file.seconds), diskSpace(file.bytes))),
    file === best && element("span.note", {}, "best"),
    source.isKept?.(file) && element("span.note", {}, "your keeper"),
    file.flaws.map((flaw) => element("span.chip.flaw", {}, flaw)),
    file.reason && element("span.where", {}, wrappable(file.reason)),
  ];
  const buttonsFor = (file) => [
    pendingNote(file),
    !source.isKept?.(file) && source.keepButton?.(file, copies),
    !sameAudio(file, best) && rowButton("Different recording", `${file.path} is no copy of ${best.path}`,
      () => decide(`${file.path} is another recording of that song.`,
        copies.filter((other) => !sameAudio(file, other))
          .map((other) => correction("different-recording", other, file)))),
    ignoreButton(file),
  ];
  const detail = joined(group.artist, counted(copies.length, "copy", "copies"),
    spareBytes(group) && `${diskSpace(spareBytes(group))} spare`);
  return element("article.card", {}, heading(group.title, detail), element("ol", {}, copyRows(group, chipsFor, buttonsFor)));
}

function containerCard({ file, timeline, sameAsTracks }) {
  const length = Math.max(file.seconds, ...timeline.map((stretch) => stretch.seconds[1]));
  const marks = timeline.map((stretch) =>
    element(stretch.file ? "i.passage.song" : "i.passage.unknown", { title: stretch.name }));
  const indexAt = (seconds) => Math.max(0, timeline.findLastIndex((stretch) => stretch.seconds[0] <= seconds + 0.05));
  const bar = seekBar(length, (seconds) => play(indexAt(seconds), A, seconds), marks);

  // Side A is the container, and side B the library's own track of that song.
  function play(index, side, from) {
    const stretch = timeline[index];
    const heard = side === A ? file : stretch.file;
    if (!heard.url) return;
    player.play({
      file: heard, side, from,
      ...placeAt(index, side),
      follow: side === A ? bar.follow : null,
      // The mark and Switch go along as the file plays on.
      placeAt: side === A ? (now) => placeAt(indexAt(now), A) : null,
    });
  }

  function placeAt(index, side) {
    const stretch = timeline[index];
    const match = { passages: [stretch.seconds, stretch.fileSeconds] };
    return { row: rows[index], other: stretch.file && ((now) => play(index, 1 - side, otherSide(match, side, now))) };
  }

  const rows = timeline.map((stretch, index) => {
    bar.place(marks[index], stretch.seconds);
    return element(stretch.file ? "li.stretch.side-a" : "li.stretch", {},
      playButton(file, `Play ${stretch.name} in`,
        () => player.playOrToggle(rows[index], () => play(index, A, stretch.seconds[0]))),
      element("div.about", {},
        element("b", {}, wrappable(stretch.name)),
        element("div.where", {}, joined(stretch.seconds.map(clock).join("–"), stretch.finding))),
      source.stretchTools?.(file, stretch));
  });
  const songs = counted(timeline.filter((stretch) => stretch.file).length, "known song");
  const detail = joined(file.artist, clock(length), songs, sameAsTracks && "you have every track as a file too");
  return element("article.card.container", {},
    heading(file.title, detail), pathOf(file.path), missingMark(file),
    element("div.timeline", {}, bar.node), element("ol", {}, rows), source.splitTools?.(file));
}

const lineCard = (...parts) => element("article.card.line", {}, element("p", {}, ...parts));

const albumCard = ([kept, spare]) =>
  lineCard(element("b", {}, "Whole album: "), wrappable(`every track of ${spare} is also on ${kept}`));

const skippedCard = ([path, reason]) => lineCard(pathOf(path), element("br"), reason);

function correctionCard({ number, meaning, names, paths = [] }) {
  const subject = names.join(" and ");
  return element("article.card.line", {},
    element("p", {}, element("b", {}, meaning), " ", wrappable(subject), paths.map((path) => element("span.block", {}, pathOf(path)))),
    rowButton("Take back", `${meaning}, ${subject}`,
      () => act(`Took back: ${meaning}, ${subject}.`, () => source.takeBack(number))));
}
