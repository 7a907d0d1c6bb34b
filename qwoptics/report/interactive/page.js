// Shows the parts and the beams, and takes the controls.

// What the reader has chosen. The controls are always written from this and never read back, because a
// browser may put old values into them when it returns to the page.
const state = {
  part: parts.find(part => part.varies) ?? parts.find(part => part.degrees) ?? parts[0],
  step: stops.length, bin: -1, always: false, phases: true, setting: 0, search: "",
  entrance: bench.entrances[0], polarization: "HV"[bench.sources[0] & 1], azimuth: 30,
};

function chosenInput() {
  if (!bench.entrances.length) return null;
  const linear = [Math.cos(state.azimuth * DEGREE), 0, Math.sin(state.azimuth * DEGREE), 0];
  return { path: state.entrance, jones: POLARIZATIONS[state.polarization] ?? linear };
}

// The round in which a stage is shown. Before the light reaches it, that is its first.
const roundOf = stage =>
  Math.max(stops.slice(0, state.step).filter(stop => stop.stage === stage).length - 1, 0);

// ---- Dials

const isModulator = part => part.kind.role === "modulator";
const changedCells = part =>
  sum((part.degrees ?? []).map((row, r) => row.filter((x, bin) => x !== part.given[r][bin]).length));

function angleOf(part, degrees = part.degrees) {
  const row = degrees?.[roundOf(part.stage)] ?? degrees?.[0];
  return row?.[state.bin] ?? row?.[0];
}

// A dial that acts on several cells of a schedule shows what it has added to them, so it never erases them.
const isOffset = part => isModulator(part) && (state.bin < 0 || state.always);
const dialOf = part => angleOf(part) - (isOffset(part) ? angleOf(part, part.given) : 0);

function turn(degrees) {
  const { part, bin } = state;
  if (!part?.degrees || !Number.isFinite(degrees)) return;
  const by = degrees - dialOf(part), round = roundOf(part.stage);
  part.degrees.forEach((row, r) => row.forEach((angle, k) => {
    if (isModulator(part) && !((state.always || r === round) && (bin < 0 || k === bin))) return;
    const turned = isOffset(part) ? angle + by : degrees, given = part.given[r][k];
    row[k] = Math.abs(turned - given) < 1e-9 ? given : turned;
  }));
  relabel(part);
  update();
}

// Writes a part's value into the picture, and marks it if it is not that of the netlist.
function relabel(part) {
  const label = part.shapes.at(-1);
  part.drawnLabel ??= label.textContent;
  part.turned = changedCells(part) > 0;
  const value = part.degrees ? `${number(angleOf(part), 2)}°` : part.kind.facts.join(" ");
  if (isModulator(part)) label.textContent = part.turned ? "changed" : part.drawnLabel;
  else if (part.turned || (part.varies && state.setting)) label.textContent = value + (part.varies ? "*" : "");
  else label.textContent = part.drawnLabel;
  label.classList.toggle("turned", part.turned);
}

function restore(part) {
  part.degrees = structuredClone(part.given);
  relabel(part);
}

function chooseSetting(setting) {
  state.setting = Math.min(Math.max(setting, 0), Math.max(bench.settings.length - 1, 0));
  for (const part of parts.filter(part => part.varies)) {
    part.given = part.varies.degrees?.[state.setting] ?? part.given;
    part.kind = bench.kinds[part.varies.kinds?.[state.setting]] ?? part.kind;
    restore(part);
  }
  update();
  revealLongestBar();
}

// ---- What is shown

function matrixOf(part) {
  const m = matrix(part.kind, angleOf(part));
  const cells = range(8).map(k => {
    const re = number(m[2 * k], 3), im = number(Math.abs(m[2 * k + 1]), 3);
    const sign = m[2 * k + 1] < 0 ? "−" : "+", imaginary = (im === "1" ? "" : im) + "i";
    const complex = re === "0" ? sign.replace("+", "") + imaginary : `${re} ${sign} ${imaginary}`;
    return element("span", "", im === "0" ? re : complex);
  });
  const [forH, forV] = [0, 4].map(k => element("div", "matrix", ...cells.slice(k, k + 4)));
  return forH.textContent === forV.textContent ? [forH] : ["H", forH, "V", forV];
}

function aboutPart(part) {
  const { title, help, role } = part.kind, round = roundOf(part.stage), on = pathsOf(part, round);
  const degrees = angleOf(part), given = angleOf(part, part.given), facts = [...part.kind.facts];
  const manyAngles = isModulator(part) && state.bin < 0;
  if (manyAngles) {
    const row = anglesOf(part, round);
    facts.unshift(`from ${number(Math.min(...row), 2)}° to ${number(Math.max(...row), 2)}° in this round`);
  } else if (degrees !== given) facts.unshift(`${number(degrees, 4)}° (was ${number(given, 4)}°)`);
  else if (part.degrees) facts.unshift(`${number(degrees, 4)}°`);
  if (isModulator(part)) facts.push(...(part.turned ? [`${changedCells(part)} of its phases changed`] : []));
  else if (role === "permuter") facts.push(listing(on.map((path, k) => `${path}→${part.to[k]}`)));
  else if (on.length > 2 && !part.bins) facts.push(`${lane}s ${on[0]} to ${on.at(-1)}`);
  else facts.push(`${lane}${on.length === 1 ? "" : "s"} ${listing(on) || "none"}`);

  const port = k => (part.lights.length === 2 && role === "coupler" ? `on path ${on[k]}, ` : "");
  const arriving = part.lights.map((light, k) => port(k) + aboutLight(light)).join("; ") || "none yet";
  const where = part.stage.rounds ? [`round ${round + 1}`] : [];
  if (bench.timeBins) where.push(state.bin < 0 ? "all bins together" : `bin ${state.bin}`);
  else if (role !== "coupler" && on.length > 1) where.push("all together");
  const hasMatrix = ["plate", "coupler", "modulator"].includes(role) && !manyAngles;
  return [
    element("p", "", element("b", "", part.name), ` ${title}`), element("p", "", facts.join(" · ")),
    element("div", "row", ...(hasMatrix ? matrixOf(part) : [])),
    element("p", "aside", help),
    element("p", "light", `${["Light in", ...where].join(", ")}: ${arriving}`),
  ];
}

function showPart() {
  const { part, bin } = state;
  $("controls").hidden = $("about").hidden = !part;
  if (!part) return;
  for (const [name, value] of Object.entries(boxOf(part))) $("mark").setAttribute(name, value);
  if (!part.option.parentNode) $("part").add(part.option, 0);
  $("part").value = part.name;
  $("about").replaceChildren(...aboutPart(part));
  $("dial").hidden = !part.degrees;
  $("scope").hidden = !isModulator(part);
  const bins = bin < 0 ? "every bin" : `bin ${bin}`;
  const rounds = state.always ? "every round" : `round ${roundOf(part.stage) + 1}`;
  $("reach").textContent = `The dial ${isOffset(part) ? "adds to" : "sets"} ${bins} in ${rounds}.`;
  if (!part.degrees) return;
  // The slider covers one period in so few steps that a finger can reach each multiple of 22.5°.
  const { period } = part.kind, dial = dialOf(part), step = period > 180 ? 7.5 : 2.5;
  const inPeriod = Math.abs(dial) <= period / 2 ? dial : dial - period * Math.round(dial / period);
  Object.assign($("turn"), { min: -period / 2, max: period / 2, step }).value = inPeriod;
  if (document.activeElement !== $("degrees")) $("degrees").value = +dial.toFixed(4);
}

function listParts() {
  const words = state.search.toLowerCase().split(/\s+/);
  const found = parts.filter(part => {
    const text = `${part.option.text} ${part.kind.title}`.toLowerCase();
    return words.every(word => text.includes(word));
  });
  $("part").replaceChildren(...found.map(part => part.option));
  $("search").classList.toggle("fruitless", !found.length);
  return found;
}

function showBeams() {
  const glyphs = { discs: "", ellipses: "", filled: "" }, phases = [];
  const oval = ([x, y], long, short, azimuth) => {
    const dx = long * Math.cos(azimuth), dy = -long * Math.sin(azimuth);
    const arc = `a${long} ${short} ${-azimuth / DEGREE} 0 0`;
    return `M${x - dx} ${y - dy}${arc} ${2 * dx} ${2 * dy}${arc} ${-2 * dx} ${-2 * dy}`;
  };
  const isInSight = sight(), boldness = camera.scale < 0.25 ? 5 : 1;
  for (const [shape, beam] of beams) {
    const { light, glyph } = beam, dark = !power(light);
    const amplitude = Math.sqrt(Math.min(power(light), 1));
    const opacity = Math.min(0.55 + 2.5 * amplitude, 1).toFixed(2);
    const width = (boldness * (1 + 4 * amplitude)).toFixed(1);
    const look = dark ? "" : `stroke:rgb(${colour(light).map(Math.round)},${opacity});stroke-width:${width}`;
    if (look !== beam.look) {
      shape.classList.toggle("dark", dark);
      shape.style.cssText = beam.look = look;
    }
    if (dark || !glyph || camera.scale < 0.6 || !isInSight(glyph)) continue;
    const [share, azimuth, roundness] = ellipse(light);
    const long = 3.6 * share * Math.cos(roundness), short = 3.6 * share * Math.abs(Math.sin(roundness));
    glyphs.discs += oval(glyph, 4.3, 4.3, 0);
    glyphs[roundness > 0 ? "filled" : "ellipses"] += oval(glyph, long, short < 0.01 ? 0 : short, azimuth);
    if (state.phases && Math.round(light.phase ?? 0)) {
      const text = document.createElementNS(view.namespaceURI, "text");
      text.setAttribute("x", glyph[0]);
      text.setAttribute("y", glyph[1] + 11.5);
      text.textContent = phaseText(light.phase, 0);
      phases.push(text);
    }
  }
  for (const id in glyphs) $(id).setAttribute("d", glyphs[id]);
  $("phase-labels").replaceChildren(...phases);
}

// The answer was read from the netlist's own light, so it is withdrawn while anything is changed.
function showAnswer() {
  const answer = bench.answers[state.setting], isSource = state.polarization === "HV"[bench.sources[0] & 1];
  const changed = parts.some(part => part.turned) || !isSource;
  $("answer").hidden = answer === undefined;
  $("answer").classList.toggle("stale", changed);
  const said = answer === null ? "the light names none" : answer;
  $("answer").textContent = changed ? `Before your changes, the answer was: ${said}` : `Answer: ${said}`;
}

function update() {
  const watched = state.part?.stage === loop ? state.part : loop?.layers[0]?.[0];
  const found = propagate(chosenInput(), state.step, state.bin, loop && watched);
  if (loop && watched) showMap(found, watched, roundOf(loop), state.bin);
  for (const id of ["step", "bin", "setting", "entrance", "polarization"]) $(id).value = state[id];
  for (const id of ["search", "azimuth"]) if (document.activeElement !== $(id)) $(id).value = state[id];
  for (const id of ["always", "phases"]) $(id).checked = state[id];
  $("linear").hidden = state.polarization in POLARIZATIONS;
  const source = document.querySelector("[data-part=source]");
  if (source && chosenInput()) source.textContent = $("linear").hidden ? state.polarization : "∠";
  const stop = stops[state.step - 1];
  const where = stop?.stage.rounds
    ? `round ${stop.round + 1} of ${loop.rounds}`
    : stop && `(${bench.stages.indexOf(stop.stage) + 1}) ${stop.stage.name}`;
  $("step").ariaValueText = $("where").title = $("where").value = stop ? `after ${where}` : "at the start";
  $("tip").hidden = true;
  showBeams();
  showBars(found, $("where").value);
  showAnswer();
  showPart();
}

function change(choices) {
  Object.assign(state, choices);
  update();
}

// With `follow`, the picture moves if the part is out of sight or too small to see.
function choose(part, follow) {
  if (!part) return;
  const { x, y, width, height } = boxOf(part);
  if (follow && (camera.scale < 0.6 || ![[x, y], [x + width, y + height]].every(sight()))) {
    centre(middleOf(part), Math.max(camera.scale, legibleScale(), 0.9));
  }
  change({ part });
}

// ---- Pointer and keys

// The tip stays within the picture and clear of its buttons, so it covers no control.
function showTip(event, ...contents) {
  const tip = $("tip"), [x, y] = inView(event);
  tip.hidden = false;
  tip.replaceChildren(...contents);
  const bottom = view.clientHeight - 46, below = y + 14 + tip.offsetHeight <= bottom;
  tip.style.left = `${Math.max(Math.min(x + 14, view.clientWidth - tip.offsetWidth - 4), 0)}px`;
  tip.style.top = `${Math.max(below ? y + 14 : Math.min(y - 14, bottom) - tip.offsetHeight, 0)}px`;
}

function hover(event) {
  const part = named.get(event.target.dataset?.part), beam = beams.get(event.target);
  if (part) showTip(event, ...aboutPart(part));
  else if (beam) showTip(event, aboutLight(beam.light));
  else $("tip").hidden = true;
}

// A finger need only come near a part. It gets a tip only for a beam, since a part is described below.
function tap(event) {
  const beam = beams.get(event.target), isFinger = event.pointerType === "touch";
  if (beam && isFinger) showTip(event, aboutLight(beam.light));
  else choose(named.get(event.target.dataset.part) ?? (isFinger ? partNear(inView(event), 20) : null));
}

// A press chooses a part only if it ends where it began, so dragging and pinching keep the chosen one.
const pointers = new Map();
let pressed = null;
const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
view.onpointerdown = event => {
  pointers.set(event.pointerId, event);
  pressed = pointers.size === 1 ? event : null;
  $("tip").hidden = true;
};
onpointerup = onpointercancel = event => {
  if (pointers.delete(event.pointerId) && pressed && event.type === "pointerup") tap(pressed);
};
onpointermove = event => {
  const last = pointers.get(event.pointerId), other = [...pointers.values()].find(each => each !== last);
  if (!last) return event.pointerType === "touch" || hover(event);
  if (pressed && apart(event, pressed) < 6) return;
  pressed = null;
  if (other) zoom((apart(event, other) || 1) / (apart(last, other) || 1), ...inView(other));
  else pan(event.clientX - last.clientX, event.clientY - last.clientY);
  pointers.set(event.pointerId, event);
};
view.addEventListener("wheel", event => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...inView(event));
}, { passive: false });

// Buttons and keys zoom on the chosen part, unless the reader has moved away from it.
function zoomOnPart(factor) {
  if (!state.part || !sight()(middleOf(state.part))) zoom(factor);
  else centre(middleOf(state.part), allowedScale(camera.scale * factor));
}
const nudge = by => state.part?.degrees && turn(dialOf(state.part) + by);
const step = by => change({ step: Math.min(Math.max(state.step + by, 0), stops.length) });
const keys = {
  ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
  "+": () => zoomOnPart(1.4), "=": () => zoomOnPart(1.4), "-": () => zoomOnPart(1 / 1.4), 0: fit,
  n: () => choose(parts[parts.indexOf(state.part) + 1], true),
  p: () => choose(parts[parts.indexOf(state.part) - 1], true),
  "[": () => nudge(-2.5), "]": () => nudge(2.5), ",": () => step(-1), ".": () => step(1),
};
onkeydown = event => {
  const shortcut = event.metaKey || event.ctrlKey !== event.altKey; // Both together are AltGr.
  const { key, target } = event;
  const taken = key.startsWith("Arrow") ? target !== view : target.matches("select, [type=number], #search");
  if (shortcut || taken || !keys[key]) return;
  event.preventDefault();
  keys[key]();
};

// ---- Controls

const buttons = {
  in: keys["+"], out: keys["-"], fit, back: keys[","], on: keys["."],
  earlier: () => chooseSetting(state.setting - 1), later: () => chooseSetting(state.setting + 1),
  reset() {
    parts.filter(part => part.turned).forEach(restore);
    change(bench.sources.length ? { polarization: "HV"[bench.sources[0] & 1] } : {});
  },
};
for (const id in buttons) $(id).onclick = buttons[id];
for (const id of ["step", "bin", "entrance"]) $(id).oninput = () => change({ [id]: +$(id).value });
for (const id of ["always", "phases"]) $(id).oninput = () => change({ [id]: $(id).checked });
for (const id of ["turn", "degrees"]) $(id).oninput = () => turn($(id).valueAsNumber);
$("degrees").onblur = showPart;
$("polarization").oninput = () => change({ polarization: $("polarization").value });
$("azimuth").oninput = () => change({ azimuth: $("azimuth").valueAsNumber || 0 });
$("setting").oninput = () => chooseSetting(+$("setting").value);
$("part").oninput = () => choose(named.get($("part").value), true);
$("search").oninput = () => {
  state.search = $("search").value;
  const found = listParts(), exact = named.get(state.search.trim().toUpperCase());
  choose(exact ?? (found.includes(state.part) ? state.part : found[0]) ?? state.part, true);
};
$("map").onclick = ({ offsetX, offsetY, target }) => {
  const cell = (share, cells) => Math.min(Math.floor(share * cells), cells - 1);
  const round = cell(offsetY / target.clientHeight, loop.rounds);
  const step = stops.findIndex(stop => stop.stage === loop) + round + 1;
  change({ step, bin: cell(offsetX / target.clientWidth, bench.paths) });
};

for (const part of parts) part.option = new Option(`${part.name} · ${part.stage.name}`, part.name);
for (const bin of bench.timeBins ? everyPath : []) {
  $("bin").add(new Option(bench.binNames[bin] ? `${bin} (ends at ${bench.binNames[bin]})` : bin, bin));
}
bench.settings.forEach((text, k) => $("setting").add(new Option(`${k + 1}. ${text}`, k)));
for (const path of bench.entrances) $("entrance").add(new Option(`${lane} ${path}`, path));
for (const name of [...Object.keys(POLARIZATIONS), "linear"]) $("polarization").add(new Option(name));
const present = {
  bins: bench.timeBins, rounds: loop?.layers.length, settings: bench.settings.length,
  entry: bench.entrances.length, at: bench.entrances.length > 1, search: parts.length > 12,
  "phase-key": !bench.mixed && bench.sources.length < 2, "site-title": bench.binNames.length,
};
for (const id in present) $(id).hidden = !present[id];
$("step").max = stops.length;
listParts();
update();
if (fittingScale() >= legibleScale() || !state.part) fit();
else centre(middleOf(state.part), Math.max(legibleScale(), 0.9));
revealLongestBar();
onpageshow = update;
onresize = () => (pan(0, 0), update());
