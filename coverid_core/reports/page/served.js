// The source of a served page: the review app. Addresses are relative, and so carry the token.

async function request(address, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address, body && post).catch(() => {
    throw new Error("The review app does not answer. Is it still running?");
  });
  const answer = await response.json().catch(() => ({ error: `The review app answered ${response.status}.` }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { isBehind: response.status === 409 });
  return answer;
}

const idsOf = (files) => files.map((file) => file.id);

/** @type {any} */
const source = {
  whySilent: "it has moved, or is damaged",

  tabs: [tracksTab, cleanup, songView, pairView],
  stretchTools,
  splitTools,
  keepButton: (file, copies) => rowButton("Keep this one", file.path, () => cleanup.keep([file], copies)),
  isKept: (file) => cleanup.keepers.has(file.id),
  songLink: (file) => linkTo(`song/${file.track}`, wrappable(file.title)),
  takeNews: (news) => cleanup.update(news),

  // The app refuses an action unless this page has seen the latest decision.
  seen: null,
  async act(name, body = {}) {
    const news = await request(name, { ...body, seen: source.seen });
    source.seen = news.revision;
    return news;
  },

  open: () => source.act("open"),
  // Doubts and results come in parts, so that a decision never waits for all of a large library.
  nextPart: (part) => request(`results/${part}`),
  changes: () => request("changes", {}),
  async loaded() {
    watchStatus();
    while ((await request("names")).more);
  },

  decide: (corrections, pair) => source.act("decide", {
    pair, corrections: corrections.map(({ kind, files }) => ({ kind, files: idsOf(files) })),
  }),
  skip: (pair) => source.act("skip", { pair }),
  unskip: () => source.act("unskip"),
  undo: () => source.act("undo"),
  takeBack: (number) => source.act("take-back", { number }),
  pending: () => null,

  soundOf: (file) => [file.native && `audio/${file.id}`, `audio/${file.id}/wav`].filter(Boolean),

  // Drawing takes the server a moment, so it is asked only for a plot that has come into view.
  async picture(pair, frame) {
    await new Promise((resolve) => {
      const observer = new IntersectionObserver((seen) => {
        if (seen.at(-1).isIntersecting) resolve(observer.disconnect());
      }, { rootMargin: "300px" });
      observer.observe(frame);
    });
    return request(`picture/${idsOf(pair).join("/")}`).catch(() => null);
  },

  delays: (copies) => request("delays", { files: idsOf(copies) }).catch(() => copies.map(() => 0)),
};
