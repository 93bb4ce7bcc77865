// The tabs and the headline, and how news from the source reaches them.

const collator = new Intl.Collator(undefined, { numeric: true });
const yearSpan = (set) => Math.max(0, Math.max(...yearsOf(set)) - Math.min(...yearsOf(set)));
const leastConfidence = (set) => Math.min(1, ...set.matches.map((match) => match.confidence));
const setOrders = {
  versions: (p, q) => q.versions.length - p.versions.length,
  title: (p, q) => collator.compare(p.title, q.title),
  span: (p, q) => yearSpan(q) - yearSpan(p),
  doubt: (p, q) => leastConfidence(p) - leastConfidence(q),
};
const itemsOf = (list) => list.entries.map((each) => each.item);
const duplicateGroups = () => itemsOf(duplicatesTab).filter((item) => item.copies);
const allSpareBytes = () => diskSpace(total(duplicateGroups(), spareBytes));

const setsTab = new CardList({
  id: "sets",
  name: "Cover sets",
  order: (p, q) => setOrders[byId("order").value](p, q) || p.id - q.id,
  help: () => "Press play to hear the passage that matches, then Switch to hear the other version from the same spot.",
  empty: "No covers found.",
});
const duplicatesTab = new CardList({
  id: "duplicates",
  name: "Duplicates",
  // Whole albums come first.
  order: (p, q) => (p.copies && q.copies
    ? spareBytes(q) - spareBytes(p) || collator.compare(p.copies[0].path, q.copies[0].path)
    : Number(!!p.copies) - Number(!!q.copies)),
  help: () => `Copies of one recording. Keeping only the best would free ${allSpareBytes()}.`,
  empty: "No duplicates found.",
});
const containersTab = new CardList({
  id: "containers",
  name: "Long files",
  order: (p, q) => collator.compare(p.file.path, q.file.path),
  help: () => "Concerts, mixes, medleys and album images. Switch plays your own track of a song from the same spot.",
  empty: "No long files.",
});
const skippedTab = new CardList({
  id: "skipped", name: "Skipped", help: () => "Files that took no part, and why.", empty: "No file was skipped.",
});
const decisionsTab = new CardList({
  id: "decisions",
  name: "Decisions",
  help: () => "Your corrections, the latest first.",
  empty: "No decisions yet.",
  tools: () => source.handOver?.() || null,
});
const tabs = [queue, setsTab, duplicatesTab, containersTab, skippedTab, decisionsTab, ...(source.tabs ?? [])];
const lists = tabs.filter((each) => each instanceof CardList);
const tabAt = (address) => tabs.find((each) => each.id === address.split("/")[0]);

const place = remembered("sessionStorage", `coverid place ${location.pathname}`);
let tab = null;
let searched = 0;
let loading = true;

function takeResults({ groups, rest }) {
  if (groups) {
    const outdated = new Set(groups.outdated);
    const withCopies = (versions) => versions.flatMap((version) => [version, ...version.copies]);
    setsTab.replace(outdated, groups.sets.map((set) => entry(setCard, set, withCopies(set.versions))));
    duplicatesTab.replace(outdated, groups.duplicates.map((group) => entry(duplicatesCard, group, group.copies)));
  }
  if (rest) {
    duplicatesTab.entries = duplicatesTab.entries.filter(({ item }) => item.copies).concat(rest.albums.map((names) => entry(albumCard, names, [], names)));
    containersTab.entries = rest.containers.map((container) =>
      entry(containerCard, container, [container.file], container.timeline.map((stretch) => stretch.name)));
    skippedTab.entries = rest.skipped.map((texts) => entry(skippedCard, texts, [], texts));
    searched = rest.searched;
  }
}

// Verdicts in the queue go first: the other tabs catch up in a pause between two.
let catchingUp;
const PAUSE_MILLISECONDS = 1000;

async function fetchChanges() {
  takeResults(await source.changes());
  refresh();
}

async function showNews(news) {
  takeResults(news);
  if (news.touched) for (const list of lists) list.invalidate(new Set(news.touched));
  source.takeNews?.(news);
  if (news.corrections) {
    decisionsTab.entries = news.corrections.map((each) => entry(correctionCard, each, [], each.names)).reverse();
  }
  byId("undo").hidden = !news.canUndo;
  queue.update(news.queue);
  refresh();
  clearTimeout(catchingUp);
  if (news.changed && tab !== queue) await fetchChanges();
  else if (news.changed) {
    catchingUp = setTimeout(() => inTurn(fetchChanges).catch(tellError), PAUSE_MILLISECONDS);
  }
}

function refresh() {
  if (!loading) {
    for (const list of lists) list.filter(byId("search").value);
    showHeadline();
  }
  for (const each of tabs) {
    each.button.hidden = (each !== tab || "address" in each) && !(each.offered && (each === queue || !loading));
    each.button.ariaPressed = each === tab;
    each.button.lastChild.textContent = each.count?.toLocaleString("en") ?? "";
  }
}

function showHeadline() {
  const sets = itemsOf(setsTab);
  const copies = total(duplicateGroups(), (group) => spareCopies(group).length);
  const spare = counted(copies, "spare copy", "spare copies");
  const [start, stress] =
    sets.length ? [`${counted(sets.length, "song")}, `, `played ${counted(total(sets, (set) => set.versions.length), "way")}`]
      : copies ? [`${spare}, `, `taking ${allSpareBytes()}`]
        : queue.count ? ["No sure covers, but ", counted(queue.count, "close call")]
          : containersTab.offered ? ["Songs found in ", counted(containersTab.entries.length, "long file")]
            : duplicatesTab.offered ? ["Several copies of ", counted(duplicateGroups().length, "recording")]
              : ["Nothing sounds ", "alike"];
  fill(byId("headline"), start, element("em", {}, stress));
  byId("subline").textContent = joined(
    searched ? `Heard in ${counted(searched, "file")}` : source.nextPart ? "Still loading…" : "Heard in your library",
    sets.length && copies && `${spare} taking ${allSpareBytes()}`);
}

// Each view has an address, so that Back and a reload lead to it.
function go(address) {
  if (`#${address}` !== location.hash) history[tab ? "pushState" : "replaceState"](null, "", `#${address}`);
  show(address);
}

// Each tab keeps its cards and its scroll position while another is shown.
function show(address) {
  if (tab) {
    tab.scroll = scrollY;
    tab.leave?.();
    tell("");
  }
  const top = Math.min(scrollY, document.querySelector("header").offsetHeight);
  tab = tabAt(address) ?? setsTab;
  for (const each of tabs) each.panel.hidden = each !== tab;
  document.body.dataset.tab = tab.id;
  byId("order").hidden = tab !== setsTab;
  refresh();
  tab.enter(address);
  scrollTo(0, address.includes("/") ? top : tab.scroll ?? top);
}

function search() {
  for (const list of lists) Object.assign(list, { shown: CARDS_AT_ONCE, scroll: null });
  refresh();
  // The app searches the whole library. A saved page has only its lists, and not its queue.
  if (source.tabs && document.activeElement === byId("search")) go("tracks");
  else if (tab === queue && !loading) go((lists.find((list) => list.count) ?? setsTab).id);
  scrollTo(0, Math.min(scrollY, document.querySelector("header").offsetHeight));
}

async function start() {
  const last = place.read() ?? {};
  byId("search").value = last.search ?? "";
  const wanted = tabAt(location.hash.slice(1)) && location.hash.slice(1);
  if (wanted && wanted === last.tab) Object.assign(tabAt(wanted), { scroll: last.scroll, shown: last.shown });
  await act("", source.open);
  // Only the lists have to wait for the results.
  if (source.nextPart && (wanted ? !lists.includes(tabAt(wanted)) : queue.count)) go(wanted ?? queue.id);
  for (let part = 0, more = !!source.nextPart; more; part++) {
    await inTurn(async () => {
      const answer = await source.nextPart(part);
      takeResults(answer);
      more = !answer.rest;
    });
    // A large library takes a while, so show what has come.
    if (part && more) {
      loading = false;
      if (tab) refresh();
      else go(wanted ?? setsTab.id);
    }
  }
  loading = false;
  if (tab) refresh();
  else go(wanted ?? ([setsTab, duplicatesTab, containersTab, queue].find((each) => each.offered) ?? setsTab).id);
  await source.loaded?.();
}

for (const each of tabs) {
  each.build();
  each.panel.hidden = true;
  each.panel.id = each.id;
  each.button = element("button", { id: `tab-${each.id}`, hidden: true, onclick: () => each === tab || go(each.id) },
    each.name, " ", element("span"));
  byId("tabs").append(each.button);
  byId("panels").append(each.panel);
}
byId("search").oninput = search;
byId("order").onchange = search;
byId("theme").onclick = () => {
  const { dataset } = document.documentElement;
  dataset.theme = dataset.theme === "dark" ? "light" : "dark";
};
document.documentElement.dataset.theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";

// The bars at the top and the bottom must never hide what has the focus.
const bars = new ResizeObserver(() => {
  const { style } = document.documentElement;
  style.setProperty("--nav-height", `${document.querySelector("nav").offsetHeight}px`);
  style.setProperty("--dock-height", `${byId("dock").offsetHeight}px`);
});
for (const bar of [document.querySelector("nav"), byId("dock")]) bars.observe(bar);
addEventListener("focusin", (/** @type {any} */ { target }) => {
  if (target.matches("main :focus-visible")) target.scrollIntoView({ block: "nearest" });
});

addEventListener("popstate", () => tab && show(location.hash.slice(1)));
history.scrollRestoration = "manual";
addEventListener("pagehide", () =>
  tab && place.write({ tab: tab.id, search: byId("search").value, scroll: scrollY, shown: tab.shown }));
start().catch(tellError);
