// Carrying out what the user asks for, one thing at a time, and saying what came of it.
//
// The `source` is served.js or saved.js. It answers every action with news:
// {queue, canUndo, corrections, message?, groups?, rest?, changed?, touched?}.

let turn = Promise.resolve();
let waiting = 0;

const busy = () => waiting > 0;

// Answers must be shown in the order in which they were worked out.
const inTurn = (job) => (turn = turn.catch(() => {}).then(job));

function tell(text, isError = false) {
  byId("notice-text").textContent = text;
  byId("notice").classList.toggle("error", isError);
  byId("notice").classList.toggle("shown", !!text);
}

const tellError = (error) => void tell(error.message, true);

// `job` asks the source, which answers with news. `message` is told once that has worked.
async function act(message, job, meanwhile = "") {
  if (lastClick) lastClick.acted = true;
  document.body.ariaBusy = `${++waiting > 0}`;
  if (meanwhile) tell(meanwhile);
  try {
    await inTurn(async () => {
      const news = await job();
      await showNews(news);
      await tab?.renew?.();
      tell(news.message || message);
    });
  } catch (error) {
    if (error.isBehind) await inTurn(async () => (await showNews(await source.open()), tab?.renew?.())).catch(() => {});
    tellError(error);
  } finally {
    document.body.ariaBusy = `${--waiting > 0}`;
  }
}

const decide = (message, corrections, pair) => act(message, () => source.decide(corrections, pair));

const undo = () => (busy() || !byId("undo").hidden) && act("", source.undo);

byId("undo").onclick = undo;

// The second half of a double click would act on whatever the first half has put there.
const DOUBLE_CLICK_MILLISECONDS = 600, DOUBLE_CLICK_PIXELS = 8;
let lastClick = null;
addEventListener("click", (event) => {
  const { detail, timeStamp, screenX: x, screenY: y } = event;
  const isSecond = detail && lastClick?.acted && timeStamp - lastClick.timeStamp < DOUBLE_CLICK_MILLISECONDS
    && Math.hypot(x - lastClick.x, y - lastClick.y) < DOUBLE_CLICK_PIXELS;
  if (!isSecond) return void (lastClick = { timeStamp, x, y });
  event.stopPropagation();
  event.preventDefault();
}, true);
