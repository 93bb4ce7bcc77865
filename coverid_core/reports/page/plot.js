// The recurrence plot of one match: A runs upwards and B to the right.
//
// A picture has a `path` of [seconds in A, seconds in B], and for each side an axis of
// [seconds, percent of the plot]. Silence is left out of a plot, so an axis may jump.

const SECONDS = 0, PERCENT = 1;

// The other column's value where column `from` has `value`, between the points of a rising line.
function along(points, from, value) {
  const next = points.findIndex((point) => point[from] > value);
  if (next <= 0) return points.at(next === 0 ? 0 : -1)[1 - from];
  const [p, q] = [points[next - 1], points[next]];
  return p[1 - from] + ((q[1 - from] - p[1 - from]) * (value - p[from])) / (q[from] - p[from]);
}

const spans = (path, side, seconds) =>
  path?.length > 1 && path[0][side] - 1 <= seconds && seconds <= path.at(-1)[side] + 1;

// The moment of the other side that goes with this one. Past the match, both run on in step.
function otherSide(match, side, seconds) {
  const straight = [0, 1].map((end) => match.passages.map((passage) => passage[end]));
  const path = spans(match.picture?.path, side, seconds) ? match.picture.path : straight;
  const inside = Math.min(Math.max(seconds, path[0][side]), path.at(-1)[side]);
  return Math.max(0, along(path, side, inside) + seconds - inside);
}

function recurrencePlot(match, versions, playAt) {
  const frame = element("div.picture");
  const lines = [drawing("path", { d: "M0 0H100" }), drawing("path", { d: "M0 0V100" })];
  const cursor = drawing("g", { class: "cursor" }, ...lines);
  const position = (side, seconds) => {
    const percent = along(match.picture.axes[side], SECONDS, seconds);
    return side === A ? 100 - percent : percent;
  };

  function draw() {
    if (!match.picture) return fill(frame, element("span", {}, "No plot"));
    const { plot, path, axes } = match.picture;
    const points = path.map((point) => `${position(B, point[B])},${position(A, point[A])}`).join(" ");
    const image = element("img", { src: `data:image/png;base64,${plot}`, alt: "Recurrence plot" });
    image.onload = () => image.classList.toggle("coarse", image.naturalWidth < 100);
    fill(frame, image, drawing("svg", { viewBox: "0 0 100 100", "aria-hidden": true },
      drawing("polyline", { class: "glow", points }),
      drawing("polyline", { class: "path", points }),
      cursor));
    frame.title = "Click to listen from here";
    frame.onclick = (event) => {
      const box = frame.getBoundingClientRect();
      playAt(along(axes[B], PERCENT, (100 * (event.clientX - box.left)) / box.width));
    };
  }

  const pair = [versions[match.a], versions[match.b]];
  if (match.picture) draw();
  else source.picture(pair, frame).then((picture) => ((match.picture = picture), draw()));
  const sameArtist = pair[A].artist === pair[B].artist;
  const label = (side) => `${(!sameArtist && pair[side].artist) || pair[side].title} →`;
  return {
    node: element("figure.plot", {},
      element("span.axis.side-a", {}, label(A)), frame, element("span.axis.side-b", {}, label(B)),
      element("figcaption", {}, "Blue marks where the two sound alike. A long orange line means that they run through the same music.")),

    follow(side, seconds) {
      cursor.classList.toggle("shown", seconds !== null);
      if (seconds === null || !match.picture) return;
      for (const each of [A, B]) {
        const at = position(each, each === side ? seconds : otherSide(match, side, seconds));
        lines[each].style.transform = `translate${each === A ? "Y" : "X"}(${at}px)`;
        lines[each].style.opacity = each === side || spans(match.picture.path, side, seconds) ? 0.8 : 0;
      }
    },
  };
}
