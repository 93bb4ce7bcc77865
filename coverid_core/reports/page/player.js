// The one audio player. It plays a "take": a file from some moment, shown in a row of a card.

const A = 0, B = 1; // the two sides of a match
const SEEK_SECONDS = 5;

/** @type {any} */
const player = {
  audio: byId("audio"),
  // {file, row, from, until?, side?, other?(seconds), follow?(seconds), placeAt?(seconds)}
  take: null,
  untried: [],

  // Gets ready to play, so that Space starts at once.
  cue(take) {
    const sameFile = this.take?.file.id === take.file.id && this.audio.readyState && !this.audio.error;
    this.leaveRow();
    this.take = take;
    byId("player").hidden = false;
    byId("player").className = take.side === B ? "side-b" : "side-a";
    fill(byId("now-title"), wrappable(take.file.title));
    byId("now-detail").textContent = joined(take.file.artist, take.file.year, take.file.encoding);
    byId("switch").hidden = !take.other;
    this.wanted = false;
    if (sameFile) {
      this.audio.pause();
      this.audio.currentTime = take.from;
    } else {
      // If the browser cannot decode the best copy, it may manage another.
      this.untried = [take.file, ...(take.file.copies ?? [])].flatMap(source.soundOf);
      this.loadNext();
    }
    this.refresh();
  },

  play(take) {
    this.cue(take);
    this.resume();
  },

  // For a row's own button, which pauses and resumes where it is.
  playOrToggle(row, start) {
    if (this.take?.row === row && !this.audio.ended && !this.audio.error) this.toggle();
    else start();
  },

  stop() {
    this.audio.pause();
    this.leaveRow();
    this.take = null;
    byId("player").hidden = true;
  },

  leaveRow() {
    this.take?.row.classList.remove("playing", "current");
    this.take?.follow?.(null);
  },

  loadNext() {
    this.audio.src = `${this.untried.shift()}#t=${Math.max(0, this.take.from).toFixed(3)}`;
    if (this.wanted) this.resume();
  },

  resume() {
    this.wanted = true;
    this.audio.play().catch(() => {}); // a failure also raises the error event
  },

  toggle() {
    if (this.audio.paused) return this.resume();
    this.wanted = false;
    this.audio.pause();
  },

  get seconds() {
    return this.audio.readyState ? this.audio.currentTime : this.take.from;
  },

  seekBy(seconds) {
    this.take.from = Math.max(0, this.seconds + seconds);
    if (this.take.from >= this.take.until) this.take.until = Infinity;
    this.audio.currentTime = this.take.from;
    this.refresh();
  },

  switchOver() {
    this.take?.other?.(this.seconds);
  },

  refresh() {
    const { audio, take } = this;
    if (!take) return;
    const place = take.placeAt?.(this.seconds);
    if (place && place.row !== take.row) {
      this.leaveRow();
      Object.assign(take, place);
      byId("switch").hidden = !take.other;
    }
    const playing = !audio.paused && !audio.error;
    for (const node of [take.row, byId("player")]) node.classList.toggle("playing", playing);
    take.row.classList.add("current");
    take.from = this.seconds; // where another copy takes over, should this one fail
    byId("now-time").textContent = clock(take.from);
    take.follow?.(take.from);
    if (playing && take.from >= take.until) {
      take.until = Infinity; // pressing play again carries on past the passage
      audio.pause();
    }
  },

  fail() {
    if (!this.take) return;
    if (this.untried.length) return this.loadNext();
    this.refresh();
    byId("now-detail").textContent = `Cannot play ${this.take.file.path}: ${source.whySilent}`;
  },
};

function playButton(file, label, onclick) {
  return element("button.play", {
    ariaLabel: `${label} ${nameOf(file)}`,
    title: file.missing ? "The file is missing" : file.url ? label : "A chroma file has no sound",
    disabled: !file.url || file.missing,
    onclick,
  });
}

// A bar for the length of a file. A click on it gives the second that it points at.
function seekBar(seconds, playAt, ...marks) {
  const head = element("i.head");
  const node = element("div.track", {}, ...marks, head);
  node.onclick = (event) => {
    const box = node.getBoundingClientRect();
    playAt((seconds * (event.clientX - box.left)) / box.width);
  };
  const percent = (second) => `${Math.min(100, (100 * second) / Math.max(seconds, 1))}%`;
  return {
    node,
    follow: (now) => (head.style.left = percent(now)),
    place: (mark, [from, to]) => Object.assign(mark.style, { left: percent(from), width: percent(to - from) }),
  };
}

for (const name of ["play", "pause", "timeupdate"]) {
  player.audio.addEventListener(name, () => player.refresh());
}
player.audio.onerror = () => player.fail();
byId("toggle").onclick = () => player.toggle();
byId("switch").onclick = () => player.switchOver();
