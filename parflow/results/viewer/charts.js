// The chosen vessel's name, facts and waveforms. Users' text goes in through textContent alone.

const PLOT = { left: 46, top: 6, width: 234, height: 86 };

function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

/** Returns a function that moves the chart's cursor to a sample. */
function addChart(parent, quantity, vessel) {
  const values = scene.time.map((_, sample) => quantity.at(vessel, sample));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0.06 * (most - least), 0.01 * Math.abs(most)) || 1, low = least - margin, high = most + margin;
  const perSecond = PLOT.width / scene.period, perValue = PLOT.height / (high - low), bottom = PLOT.top + PLOT.height;
  const figure = add(parent, "figure", { "data-quantity": quantity.name }), caption = add(figure, "figcaption");
  add(caption, "span", {}, `${quantity.name} [${quantity.unit}]`);
  const reading = add(caption, "output"), svg = add(figure, "svg", { viewBox: "0 0 288 112", role: "img" });
  add(svg, "title", {}, `${quantity.name} from ${shortText(least)} to ${shortText(most)} ${quantity.unit}`);
  for (const value of ticksOf(low, high, 4)) {
    const y = bottom - perValue * (value - low);
    add(svg, "line", { x1: PLOT.left, x2: PLOT.left + PLOT.width, y1: y, y2: y });
    add(svg, "text", { x: PLOT.left - 4, y: y + 4, "text-anchor": "end" }, shortText(value, 5));
  }
  for (const time of ticksOf(0, scene.period, 4)) {
    add(svg, "text", { x: PLOT.left + perSecond * time, y: bottom + 14, "text-anchor": "middle" }, `${shortText(time)} s`);
  }
  add(svg, "polyline", {
    points: values.map((value, sample) => `${scene.time[sample]},${value}`).join(" "),
    transform: `matrix(${perSecond} 0 0 ${-perValue} ${PLOT.left} ${bottom + perValue * low})`,
  });
  const cursor = add(svg, "line", { class: "cursor", y1: PLOT.top, y2: bottom });
  return (sample) => {
    cursor.setAttribute("transform", `translate(${PLOT.left + perSecond * scene.time[sample]})`);
    reading.textContent = shortText(values[sample], 4);
  };
}

function factsOf(vessel) {
  const role = (end) => (scene.inlets.includes(end) ? " (inlet)" : scene.outlets.includes(end) ? " (outlet)" : "");
  const [from, to] = [2 * vessel, 2 * vessel + 1].map((end) => scene.nodes[end] + role(end));
  const own = Array.from(radii.subarray(starts[vessel], starts[vessel + 1]), (r) => r * scene.size).sort((a, b) => a - b);
  const range = [...new Set([own[0], own.at(-1)].map((radius) => shortText(radius)))].join(" to ");
  const unit = scene.lengthUnit;
  return `From node ${from} to ${to}\nLength ${shortText(lengths[vessel])} ${unit}\nRadius ${range} ${unit}`;
}

/** Returns the charts' cursors. */
function describe(vessel) {
  const isProbed = !Number.isNaN(quantities[0].at(vessel, 0));
  const where = isProbed ? `Waveforms at ${shortText(100 * scene.places[middle])} % of the length` : "Not probed";
  byId("name").textContent = scene.names[vessel];
  byId("facts").textContent = factsOf(vessel) + (samples > 1 ? `\n${where}` : "");
  byId("charts").replaceChildren();
  return samples > 1 && isProbed ? quantities.map((quantity) => addChart(byId("charts"), quantity, vessel)) : [];
}
