// What else is going on: a scan beside the app, work that waits for one, and warnings.

const POLL_MILLISECONDS = 2000;

async function watchStatus() {
  let first, shown;
  for (;;) {
    const status = await request("status").catch((error) => ({ warnings: [error.message], version: first }));
    const { running, unmatched, unheard, warnings, version } = status;
    first ??= version;
    const waiting = joined(unmatched && `${counted(unmatched, "file")} not matched yet`, unheard && `${counted(unheard, "track")} not heard yet`);
    if (JSON.stringify(status) !== shown) {
      fill(byId("status"),
        running && element("p", {}, element("progress", { max: running.total, value: running.done, ariaLabel: running.stage }),
          ` ${running.stage}: ${running.done.toLocaleString("en")} of ${running.total.toLocaleString("en")}`),
        !running && waiting && element("p", {}, `Waiting for a scan: ${waiting}.`),
        version !== first && element("p", {}, "Another command has worked on the library. ", action("quiet", "Reload", () => location.reload())),
        warnings.length && element("details", { open: warnings.length < 3 },
          element("summary", {}, counted(warnings.length, "warning")), warnings.map((text) => element("p", {}, wrappable(text)))));
    }
    shown = JSON.stringify(status);
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}
