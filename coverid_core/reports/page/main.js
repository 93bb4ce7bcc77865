// Tabs, search and order. Cards are built a screenful at a time, so thousands cost nothing.

const CARDS_AT_ONCE = 20;
const DOUBTFUL = 0.9; // a link made with less confidence is offered for review

const report = JSON.parse(byId("data").textContent);

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const wordsOf = (file) =>
  [file.title, file.artist, file.album, file.year || "", file.path, file.key ?? "",
    ...(file.copies ?? []).map(wordsOf)].join("\n");
const entry = (card, words) => (item) => ({ item, card, text: folded(words(item)) });
const versionWords = (group) => group.versions.map(wordsOf).join("\n");

const doubtfulLinks = report.sets
  .flatMap(({ versions, matches }) => matches
    .filter((match) => match.confidence < DOUBTFUL)
    .map((match) => ({
      linked: true,
      versions: [versions[match.a], versions[match.b]],
      matches: [{ ...match, a: 0, b: 1 }],
    })))
  .sort((p, q) => p.matches[0].confidence - q.matches[0].confidence);

const setsTab = {
  id: "sets",
  name: "Cover sets",
  entries: report.sets.map(entry(setCard, versionWords)),
  help: "Press play to hear the passage that matches, then S to hear the other version from the same spot. " +
    "Bright dots are moments that sound alike.",
  empty: "No covers found.",
};
const tabs = [
  setsTab,
  {
    id: "review",
    name: "To review",
    entries: [...report.nearMisses, ...doubtfulLinks].map(entry(reviewCard, versionWords)),
    help: "Near misses, then links that were only just made. " +
      "Listen, and run the command to overrule coverid in your beets library.",
    empty: "No close calls.",
  },
  {
    id: "duplicates",
    name: "Duplicates",
    entries: [
      ...report.albums.map(entry(albumCard, (names) => names.join("\n"))),
      ...report.duplicates.map(entry(duplicatesCard, ({ copies }) => copies.map(wordsOf).join("\n"))),
    ],
    count: report.duplicates.length,
    help: `Copies of one recording. Keeping only the best would free ${report.spare}. ` +
      "coverid deletes nothing.",
  },
  {
    id: "skipped",
    name: "Skipped",
    entries: report.skipped.map(entry(skippedCard, (texts) => texts.join("\n"))),
    help: "Files that took no part, and why.",
  },
].filter((tab) => tab.entries.length || (tab.empty && (report.sets.length || tab === setsTab)));

const yearSpan = (set) => Math.max(0, Math.max(...yearsOf(set)) - Math.min(...yearsOf(set)));
const leastConfidence = (set) => Math.min(1, ...set.matches.map((match) => match.confidence));
const collator = new Intl.Collator(undefined, { numeric: true });
const orders = {
  versions: (p, q) => q.versions.length - p.versions.length,
  title: (p, q) => collator.compare(p.versions[0].title, q.versions[0].title),
  span: (p, q) => yearSpan(q) - yearSpan(p),
  doubt: (p, q) => leastConfidence(p) - leastConfidence(q),
};

let tab = tabs.find((tab) => tab.entries.length) ?? setsTab;
let waiting = [];

function showMore() {
  byId("list").append(...waiting.splice(0, CARDS_AT_ONCE).map(({ item, card }) => card(item)));
  byId("more").hidden = !waiting.length;
}

function showList() {
  const words = folded(byId("search").value).split(/\s+/).filter(Boolean);
  for (const each of tabs) {
    const found = each.entries.filter(({ text }) => words.every((word) => text.includes(word)));
    const count = words.length ? found.length : each.count ?? found.length;
    each.button.ariaPressed = each === tab;
    each.button.lastChild.textContent = count.toLocaleString("en");
    if (each === tab) waiting = found;
  }
  byId("order").hidden = tab !== setsTab;
  byId("status").textContent =
    waiting.length ? tab.help : tab.entries.length ? "Nothing here matches that search." : tab.empty;
  byId("list").replaceChildren();
  showMore();
  scrollTo(0, Math.min(scrollY, document.querySelector("header").offsetHeight));
}

function sortSets() {
  const order = orders[byId("order").value];
  setsTab.entries.sort((p, q) => order(p.item, q.item) || p.item.id - q.item.id);
  showList();
}

function showHeadline() {
  const { sets, duplicates } = report;
  const versions = sets.reduce((sum, set) => sum + set.versions.length, 0);
  const spareCopies = duplicates.reduce((sum, { copies }) => sum + copies.length - 1, 0);
  const spare = counted(spareCopies, "spare copy", "spare copies");
  const [start, stress] = sets.length
    ? [`${counted(sets.length, "song")}, `, `played ${counted(versions, "way")}`]
    : spareCopies ? [`${spare}, `, `taking ${report.spare}`] : ["Every song is ", "one of a kind"];
  byId("headline").append(start, element("em", {}, stress));
  byId("subline").textContent = joined(
    report.searched ? `Heard in ${counted(report.searched, "file")}` : "Heard in your library",
    sets.length && spareCopies && `${spare} taking ${report.spare}`);
}

for (const each of tabs) {
  const onclick = () => ((tab = each), showList());
  each.button = element("button", { id: `tab-${each.id}`, onclick }, each.name, element("span"));
  byId("tabs").append(each.button);
}
byId("search").oninput = showList;
byId("order").onchange = sortSets;
byId("more").onclick = showMore;
byId("theme").onclick = () => {
  const root = document.documentElement;
  root.dataset.theme = getComputedStyle(root).colorScheme === "dark" ? "light" : "dark";
};
document.onkeydown = (event) => {
  if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key.toLowerCase() === "s") player.switchVersion();
  if (event.key === "/") {
    event.preventDefault();
    byId("search").focus();
  }
};
new IntersectionObserver(([more]) => more.isIntersecting && showMore(), { rootMargin: "600px" })
  .observe(byId("more"));
document.documentElement.dataset.theme =
  matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
showHeadline();
sortSets();
