// The source of a served page: the review app. Addresses are relative, and so carry the token.

async function request(address, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address, body && post).catch(() => {
    throw new Error("The review app does not answer. Is it still running?");
  });
  const answer = await response.json().catch(() => ({ error: `The review app answered ${response.status}.` }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

const idsOf = (files) => files.map((file) => file.id);

const source = {
  whySilent: "it has moved, or is damaged",

  open: () => request("open", {}),
  // Doubts and results come in parts, so that a decision never waits for all of a large library.
  nextPart: (part) => request(`results/${part}`),
  changes: () => request("changes", {}),

  decide: (corrections, pair) => request("decide", {
    pair, corrections: corrections.map(({ kind, files }) => ({ kind, files: idsOf(files) })),
  }),
  skip: (pair) => request("skip", { pair }),
  unskip: () => request("unskip", {}),
  undo: () => request("undo", {}),
  takeBack: (number) => request("take-back", { number }),
  cleanup: (step, body = {}) => request(`cleanup/${step}`, body),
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
