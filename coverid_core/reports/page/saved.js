// The source of a saved page. Decisions stay in the browser until they are handed over as a file.

const report = JSON.parse(byId("data").textContent);
const HAND_OVER_NAME = "coverid-decisions.csv";
const PENDING = { ignore: "ignored", original: "the original", "different-recording": "another recording" };

// Each step is one action: {corrections?, pair?, skip?, unskip?, takeBack?}. Undo drops the last.
const stored = remembered("localStorage", `coverid decisions ${report.importCommand}`);
let steps = stored.read() ?? [];
let storageWorks = true;

const pairKey = (ids) => [...ids].sort().join(" ");
const subjectOf = ({ kind, files }) => (files.length > 1 ? pairKey(files.map((file) => file.id)) : `${kind} ${files[0].id}`);

// The corrections that stand. A later one about the same files replaces an earlier one.
function standing() {
  const latest = new Map();
  for (const step of steps) {
    latest.delete(step.takeBack);
    for (const each of step.corrections ?? []) {
      latest.delete(subjectOf(each));
      latest.set(subjectOf(each), each);
    }
  }
  return latest;
}

// Whether the decisions so far answer for a pair too: if A is B and B is not C, then A is not C.
function settledBy(corrections) {
  const leaders = new Map();
  const leader = (id) => (leaders.has(id) ? leader(leaders.get(id)) : id);
  const join = (ids) => ids.forEach((id) => leader(id) === leader(ids[0]) || leaders.set(leader(id), leader(ids[0])));
  const ids = (files) => files.flatMap((file) => [file, ...(file.copies ?? [])]).map((file) => file.id);
  const ofKind = (test) => [...corrections.values()].filter(test).map(({ files }) => ids(files));
  for (const set of report.groups.sets) join(ids(set.versions));
  for (const group of report.groups.duplicates) join(ids(group.copies));
  ofKind(({ kind, files }) => files.length > 1 && kind !== "unlink").forEach(join);
  const apart = new Set(ofKind(({ kind }) => kind === "unlink").map((pair) => pairKey(pair.map(leader))));
  const ignored = new Set(ofKind(({ kind }) => kind === "ignore").flat());
  return ({ versions, linked }) => {
    const pair = versions.map((version) => version.id);
    if (corrections.has(pairKey(pair)) || pair.some((id) => ignored.has(id))) return true;
    return !linked && (leader(pair[A]) === leader(pair[B]) || apart.has(pairKey(pair.map(leader))));
  };
}

function news(touched = []) {
  const corrections = standing();
  const settled = settledBy(corrections);
  const decided = new Set(steps.map((step) => step.pair));
  const passed = new Set(steps.slice(steps.findLastIndex((step) => step.unskip) + 1).map((step) => step.skip));
  const open = report.doubts.filter((pair) => !settled(pair));
  const waiting = open.filter((pair) => !passed.has(pair.id));
  const skipped = open.length - waiting.length;
  const done = report.doubts.filter((pair) => decided.has(pair.id) && settled(pair)).length + skipped;
  return {
    queue: { pair: waiting[0] ?? null, done, left: waiting.length, skipped },
    canUndo: steps.length > 0,
    corrections: [...corrections].map(([number, { kind, files }]) =>
      ({ number, meaning: report.meanings[kind], names: files.map((file) => file.name) })),
    touched,
    message: storageWorks ? "" : "This browser stores nothing: download your decisions before you close the page.",
  };
}

// Another tab may show the same page, so the steps are read again before each change.
function change(edit) {
  if (storageWorks) steps = stored.read() ?? [];
  const before = standing();
  edit();
  storageWorks = stored.write(steps);
  const after = standing();
  const differing = [...before, ...after].filter(([subject]) => before.get(subject) !== after.get(subject));
  return news(differing.flatMap(([, { files }]) => files.map((file) => file.id)));
}

const take = (step) => change(() => steps.push(step));

// The file that `import` takes. A code finds the audio wherever the file has moved to.
function download() {
  const cell = (text = "") => `"${text.replace(/^[=+\-@']/, "'$&").replaceAll('"', '""')}"`;
  const rows = [...standing().values()]
    .map(({ kind, files: [a, b] }) => [kind, a.address ?? a.name, b?.address ?? b?.name, a.code, b?.code]);
  const lines = [["correction", "track_a", "track_b", "audio_a", "audio_b"], ...rows]
    .map((row) => `${row.map(cell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  element("a", { href, download: HAND_OVER_NAME }).click();
}

// What is kept of a track. Without a code, its address must find it.
const handedOver = (file) =>
  ({ id: file.id, name: nameOf(file), code: file.code ?? "", address: file.code ? null : file.url ?? file.path });

/** @type {any} */
const source = {
  whySilent: "it has moved, or this browser lacks its format. The review app plays every format",

  open: () => ({ ...news(), groups: report.groups, rest: report.rest }),
  decide: (corrections, pair) =>
    take({ pair, corrections: corrections.map(({ kind, files }) => ({ kind, files: files.map(handedOver) })) }),
  skip: (pair) => take({ skip: pair }),
  unskip: () => take({ unskip: true }),
  undo() {
    const { corrections: [first] = [], takeBack } = steps.at(-1) ?? {};
    const what = first ? `“${report.meanings[first.kind]}” for ${first.files.map((file) => file.name).join(" and ")}`
      : takeBack ? "taking back a decision" : "a skip";
    const answer = change(() => steps.pop());
    return { ...answer, message: answer.message || `Undid ${what}.` };
  },
  takeBack: (subject) => take({ takeBack: subject }),

  pending(file) {
    const about = ({ kind, files }) => files.at(kind === "different-recording" ? -1 : 0).id === file.id;
    const latest = [...standing().values()].findLast(about);
    if (!latest) return null;
    return PENDING[latest.kind] ?? `${report.meanings[latest.kind].toLowerCase()}: ${latest.files[1].name}`;
  },

  handOver: () => standing().size && element("div.hand-over", {},
    element("p", {}, "Your decisions are only in this browser. Download them, and then run:"),
    element("code", {}, report.importCommand.replace("FILE", HAND_OVER_NAME)),
    element("div.verdicts", {},
      element("button.strong", { onclick: download }, "Download decisions"),
      element("button.quiet", {
        onclick: () => confirm("Forget all decisions in this browser?") && act("", () => change(() => (steps = []))),
      }, "Forget them"))),

  soundOf: (file) => (file.url ? [file.url] : []),
  picture: async () => null,
  delays: (copies) => copies.map((copy) => copy.delay),
};
