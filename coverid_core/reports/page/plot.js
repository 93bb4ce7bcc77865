// The recurrence plot of one match: A runs upwards and B to the right.

function recurrencePlot(match, versions, playAt) {
  const { path } = match;
  const points = path.map((point) => `${point[ACROSS]},${100 - point[UP]}`).join(" ");
  const cursor = drawing("g", { class: "cursor" },
    drawing("path", { d: "M-100 0H0V100" }),
    drawing("circle", { r: 2.2 }));
  const overlay = drawing("svg", { viewBox: "0 0 100 100" },
    drawing("polyline", { class: "glow", points }),
    drawing("polyline", { class: "path", points }),
    cursor);
  const image = element("img", { src: `data:image/png;base64,${match.plot}`, alt: "Recurrence plot" });
  image.onload = () => image.classList.toggle("coarse", image.naturalWidth < 100);
  const picture = element("div.picture", { title: "Click to listen from here" },
    image, overlay);
  picture.onclick = (event) => {
    if (!path.length) return;
    const box = picture.getBoundingClientRect();
    playAt(alongPath(path, ACROSS, (100 * (event.clientX - box.left)) / box.width, B));
  };
  const name = (version) => version.artist || version.title;
  return {
    node: element("figure.plot", {},
      element("span.axis.side-a", {}, `${name(versions[match.a])} →`),
      picture,
      element("span.axis.side-b", {}, `${name(versions[match.b])} →`)),

    follow(side, seconds) {
      const onPath = seconds !== null && path.length > 0;
      cursor.classList.toggle("shown", onPath);
      if (!onPath) return;
      const [up, across] = [UP, ACROSS].map((to) => alongPath(path, side, seconds, to));
      cursor.style.transform = `translate(${across}px, ${100 - up}px)`;
    },
  };
}
