// Wires the controls to the network and the charts, and plays the beat.

const SECONDS_PER_BEAT = 3;
const state = { quantity: quantities[0], sample: 0, chosen: null, showsEnds: samples === 1, isPlaying: false };
let cursors = [], startedAt = 0, hovered = null;

function showNotes(...more) {
  byId("notes").textContent = [...scene.notes, ...more].join("\n");
}

function showLegend(quantity) {
  byId("legend-name").textContent = `${quantity.name} [${quantity.unit}]`;
  byId("ticks").replaceChildren();
  for (const value of quantity.ticks()) {
    add(byId("ticks"), "span", {}, shortText(value, 6)).style.left = `${100 * quantity.share(value)}%`;
  }
}

function showRuler(pixelsPerSize) {
  const perUnit = pixelsPerSize / scene.size, length = ticksOf(0, 300 / perUnit, 4)[1];
  Object.assign(byId("ruler"), { hidden: !scene.isToScale, textContent: `${shortText(length)} ${scene.lengthUnit}` });
  byId("ruler").style.width = `${length * perUnit}px`;
}

function showTip() {
  byId("tip").hidden = hovered === null;
  if (hovered !== null) byId("tip").textContent = `${scene.names[hovered]}\n${state.quantity.text(hovered, state.sample)}`;
}

function hover(vessel, x, y) {
  hovered = vessel;
  Object.assign(byId("tip").style, { left: `${x + 14}px`, top: `${y + 14}px` });
  showTip();
}

function update(changes) {
  Object.assign(state, changes);
  network.draw(state);
  cursors.forEach((move) => move(state.sample));
  byId("frame").value = state.sample;
  byId("clock").textContent = `${scene.time[state.sample].toFixed(3)} s`;
  showTip();
}

function choose(vessel) {
  if (vessel === null) return;
  cursors = describe(vessel);
  update({ chosen: vessel });
}

function find(text) {
  const lower = text.trim().toLowerCase();
  const tests = [(name) => name === text, (name) => name.toLowerCase() === lower, (name) => name.toLowerCase().includes(lower)];
  return tests.map((test) => scene.names.findIndex(test)).find((vessel) => vessel >= 0);
}

function setPlaying(isPlaying) {
  state.isPlaying = isPlaying;
  startedAt = performance.now() - (1000 * SECONDS_PER_BEAT * state.sample) / samples;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
}

function tick() {
  const sample = Math.floor(((performance.now() - startedAt) / 1000 / SECONDS_PER_BEAT) * samples) % samples;
  if (state.isPlaying && sample !== state.sample) update({ sample });
  requestAnimationFrame(tick);
}

showNotes();
showLegend(state.quantity);
byId("bar").style.background = `linear-gradient(to right, ${scene.palette.map((colour) => `rgb(${colour})`)})`;
byId("quantity").append(...quantities.map((quantity) => new Option(quantity.name)));
byId("ends").checked = state.showsEnds;
byId("frame").max = samples - 1;
byId("player").hidden = samples === 1;

const network = new Network(byId("network"), {
  onClick: choose,
  onHover: hover,
  onZoom: showRuler,
  onError(error) {
    showNotes("The network cannot be drawn. Does this browser have WebGL 2?");
    console.error(error);
  },
});

byId("quantity").onchange = ({ target }) => {
  update({ quantity: quantities[target.selectedIndex] });
  showLegend(state.quantity);
};
byId("ends").onchange = ({ target }) => update({ showsEnds: target.checked });
byId("reset").onclick = () => network.look(network.wholeView());
byId("play").onclick = () => setPlaying(!state.isPlaying);
byId("frame").oninput = ({ target }) => {
  setPlaying(false);
  update({ sample: target.valueAsNumber });
};
byId("search").onsubmit = (event) => {
  event.preventDefault();
  const text = event.target[0].value, vessel = find(text);
  if (vessel === undefined) return showNotes(`No vessel shown is named "${text}".`);
  showNotes();
  network.centreOn(vessel);
  choose(vessel);
};

update({});
setPlaying(samples > 1 && !matchMedia("(prefers-reduced-motion: reduce)").matches);
if (samples > 1) tick();
