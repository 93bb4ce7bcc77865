// The one audio player. It plays a "take": a file, and perhaps the match that it is one side of.

const A = 0, B = 1, UP = 2, ACROSS = 3; // the columns of a point on a path

// The value in column `to` where column `from` has `value`, between the points of the path.
function alongPath(path, from, value, to) {
  const next = path.findIndex((point) => point[from] > value);
  if (next <= 0) return path.at(next === 0 ? 0 : -1)[to];
  const [p, q] = [path[next - 1], path[next]];
  return p[to] + ((q[to] - p[to]) * (value - p[from])) / (q[from] - p[from]);
}

const player = {
  audio: byId("audio"),
  take: null, // {file, row, from, until, match, side, other(seconds), follow(seconds)}

  play(take) {
    this.take?.row.classList.remove("playing");
    this.take?.follow?.(null);
    this.take = take;
    // If the browser cannot decode the best copy, it may manage another.
    this.untried = [take.file, ...(take.file.copies ?? [])].map((file) => file.url).filter(Boolean);
    byId("player").hidden = false;
    byId("player").className = take.side === B ? "side-b" : "side-a";
    byId("now-title").textContent = take.file.title;
    byId("now-detail").textContent = joined(take.file.artist, take.file.year, take.file.encoding);
    byId("switch").hidden = !take.other;
    this.loadNextCopy();
  },

  loadNextCopy() {
    this.audio.src = `${this.untried.shift()}#t=${this.take.from.toFixed(2)}`;
    this.resume();
  },

  resume() {
    this.audio.play().catch(() => {}); // a failure also raises the error event
  },

  toggle() {
    if (this.audio.paused) this.resume();
    else this.audio.pause();
  },

  switchVersion() {
    this.take?.other?.(this.audio.readyState ? this.audio.currentTime : this.take.from);
  },

  refresh() {
    const { audio, take } = this;
    const playing = !audio.paused && !audio.error;
    for (const node of [take.row, byId("player")]) node.classList.toggle("playing", playing);
    const seconds = audio.readyState ? audio.currentTime : take.from;
    byId("now-time").textContent = clock(seconds);
    take.follow?.(seconds);
    if (playing && seconds >= take.until) {
      take.until = Infinity; // pressing play again carries on past the passage
      audio.pause();
    }
  },

  fail() {
    if (this.untried.length) return this.loadNextCopy();
    this.refresh();
    byId("now-detail").textContent =
      `Cannot play ${this.take.file.path}: it has moved, or this browser lacks its format`;
  },
};

for (const name of ["play", "pause", "timeupdate"]) {
  player.audio.addEventListener(name, () => player.refresh());
}
player.audio.onerror = () => player.fail();
byId("toggle").onclick = () => player.toggle();
byId("switch").onclick = () => player.switchVersion();
