// The bench of a page, as model.py describes it, and the light in it. All the page's scripts are one module.
const $ = id => document.getElementById(id);
const bench = JSON.parse($("bench").textContent);
const range = length => Array.from({ length }, (_, k) => k);
const sum = numbers => numbers.reduce((total, x) => total + x, 0);
const everyPath = range(bench.paths);
const DEGREE = Math.PI / 180, HALF = Math.SQRT1_2;
const POLARIZATIONS = {
  H: [1, 0, 0, 0], V: [0, 0, 1, 0], D: [HALF, 0, HALF, 0], A: [HALF, 0, -HALF, 0],
  R: [HALF, 0, 0, -HALF], L: [HALF, 0, 0, HALF],
};

// A part's `degrees` are as its dial stands now, by round and then by bin. `given` are those of the netlist.
const parts = bench.stages.flatMap(stage => stage.layers.flat().map(part => Object.assign(part, {
  stage, kind: bench.kinds[part.kind], given: structuredClone(part.degrees), shapes: [],
})));
const named = new Map(parts.map(part => [part.name, part]));
// The light can be stopped after each stage, and after each round of a loop.
const stops = bench.stages.flatMap(stage => range(stage.rounds ?? 1).map(round => ({ stage, round })));
const loop = bench.stages.find(stage => stage.rounds);
const beams = new Map([...document.querySelectorAll(".beam")].map((shape, k) => [shape, bench.beams[k]]));
const beamsAt = new Map();
for (const beam of beams.values()) {
  const key = beam.layers + beam.trip;
  (beamsAt.get(key) ?? beamsAt.set(key, []).get(key)).push(beam);
}
for (const shape of document.querySelectorAll("[data-part]")) {
  named.get(shape.dataset.part)?.shapes.push(shape);
}

// A column holds Re H, Im H, Re V and Im V for each path. Each photon is a column. Light that can dephase is
// the columns of its density matrix.

// Sums the Fourier series of a kind of part: its 2 by 2 matrix, and then its matrix for V.
function matrix(kind, degrees = 0) {
  const m = Array(16).fill(0);
  for (const [frequency, c] of kind.series) {
    const phase = frequency * (degrees % 720) * DEGREE, cos = Math.cos(phase), sin = Math.sin(phase);
    for (let k = 0; k < 16; k += 2) {
      m[k] += c[k] * cos - c[k + 1] * sin;
      m[k + 1] += c[k] * sin + c[k + 1] * cos;
    }
  }
  return m;
}

// Multiply the amplitudes at a and b by the 2 by 2 matrix that starts at m[k].
function mix(column, a, b, m, k) {
  const ar = column[a], ai = column[a + 1], br = column[b], bi = column[b + 1];
  for (let to = a, end = k + 8; k < end; to = b, k += 4) {
    column[to] = m[k] * ar - m[k + 1] * ai + m[k + 2] * br - m[k + 3] * bi;
    column[to + 1] = m[k] * ai + m[k + 1] * ar + m[k + 2] * bi + m[k + 3] * br;
  }
}

const pathsOf = (part, round) => part.bins?.[round] ?? part.paths ?? everyPath;
const anglesOf = (part, round) => part.degrees?.[round] ?? part.degrees?.[0] ?? [0];

function act(part, round, columns) {
  const { role, settings } = part.kind, paths = pathsOf(part, round), angles = anglesOf(part, round);
  let m = matrix(part.kind, angles[0]);
  if (role === "permuter") {
    for (const column of columns) {
      const moving = paths.map(path => column.slice(4 * path, 4 * path + 4));
      moving.forEach((light, k) => column.set(light, 4 * part.to[k]));
    }
  } else if (role === "coupler") {
    for (const column of columns) {
      mix(column, 4 * paths[0], 4 * paths[1], m, 0);
      mix(column, 4 * paths[0] + 2, 4 * paths[1] + 2, m, 8);
    }
  } else {
    paths.forEach((path, k) => {
      if (k && k < angles.length && angles[k] !== angles[k - 1]) m = matrix(part.kind, angles[k]);
      for (const column of columns) mix(column, 4 * path, 4 * path + 2, m, 0);
    });
  }
  for (const column of role === "displacer" ? columns : []) {
    for (let to = column.length - 4, from = to - 4 * settings.by; to >= 0; to -= 4, from -= 4) {
      column[to] = from < 0 ? 0 : column[from];
      column[to + 1] = from < 0 ? 0 : column[from + 1];
    }
  }
}

// For a density matrix, A·ρ·A† = A·(A·ρ)†.
function pass(layer, round, columns) {
  for (const part of layer) act(part, round, columns);
  if (!bench.mixed) return;
  adjoin(columns);
  for (const part of layer) act(part, round, columns);
}

function adjoin(density) {
  density.forEach((column, j) => {
    for (let i = 0; i <= j; i++) {
      const other = density[i], re = column[2 * i], im = column[2 * i + 1];
      column[2 * i] = other[2 * j];
      column[2 * i + 1] = -other[2 * j + 1];
      other[2 * j] = re;
      other[2 * j + 1] = -im;
    }
  });
}

function dephase(density, { of, strength }) {
  const telling = { mode: ~0, path: ~1, polarization: 1 }[of]; // The bits in which two modes must differ.
  density.forEach((column, j) => {
    for (let k = 0; k < column.length; k++) if (((k >> 1) ^ j) & telling) column[k] *= 1 - strength;
  });
}

// The light on some paths: |H|², |V|², and the real and imaginary parts of V·conj(H). One path of one pure
// photon also has a phase, which is that of H, or of V if there is no H. A power up to `floor` is rounding
// error, and is given as 0.
function lightOn(columns, paths, floor) {
  let h = 0, v = 0, re = 0, im = 0;
  for (const path of paths) {
    const k = 4 * path;
    if (bench.mixed) {
      const c = columns[2 * path];
      h += c[k], v += columns[2 * path + 1][k + 2], re += c[k + 2], im += c[k + 3];
    } else for (const c of columns) {
      h += c[k] ** 2 + c[k + 1] ** 2, v += c[k + 2] ** 2 + c[k + 3] ** 2;
      re += c[k + 2] * c[k] + c[k + 3] * c[k + 1], im += c[k + 3] * c[k] - c[k + 2] * c[k + 1];
    }
  }
  const light = h > floor && v > floor ? [h, v, re, im] : [h > floor ? h : 0, v > floor ? v : 0, 0, 0];
  if (columns.length === 1 && paths.length === 1 && power(light)) {
    const k = 4 * paths[0] + (light[0] ? 0 : 2);
    light.phase = Math.atan2(columns[0][k + 1], columns[0][k]) / DEGREE;
  }
  return light;
}
const power = ([h, v]) => h + v;

// What one label has received. `gram` is the Gram matrix of two photons' amplitudes a and b in its modes:
// Σ|a|², Σ|b|², and the real and imaginary parts of Σ conj(a)·b.
const emptyDetector = () => ({ power: 0, gram: [0, 0, 0, 0] });

function receive(detector, columns, mode, floor) {
  const arriving = lightOn(columns, [mode >> 1], floor)[mode & 1];
  detector.power += arriving;
  if (!arriving || bench.sources.length !== 2) return;
  const [[ar, ai], [br, bi]] = columns.map(column => column.subarray(2 * mode, 2 * mode + 2));
  const [a, b] = [ar * ar + ai * ai, br * br + bi * bi].map(x => (x > floor ? x : 0));
  const terms = a && b ? [a, b, ar * br + ai * bi, ar * bi - ai * br] : [a, b, 0, 0];
  terms.forEach((term, k) => (detector.gram[k] += term));
}

// The columns at the start. `input` is the light that the reader chose, if the bench allows a choice.
function entering(input) {
  const column = (at, amplitudes) => {
    const made = new Float64Array(4 * bench.paths);
    made.set(amplitudes, at);
    return made;
  };
  const photons = input ? [column(4 * input.path, input.jones)] : bench.sources.map(m => column(2 * m, [1]));
  if (!bench.mixed) return photons;
  const [c] = photons; // Column j of |c><c| is c·conj(c[j]).
  const timesMinusI = c.map((_, k) => (k % 2 ? -c[k - 1] : c[k + 1]));
  return range(2 * bench.paths).map(j => c.map((x, k) => x * c[2 * j] + timesMinusI[k] * c[2 * j + 1]));
}

// Sends the light through the whole bench, and reports it as it is after `count` stops.
//
// Each beam gets the `light` in it, and each part the `lights` that enter it, in the chosen `bin` or in all
// if that is -1. The result has the light `onPaths`, and what each of the `detectors` has received. For a
// loop, `rounds` has the light in each bin as it reaches the part `watched`, and `leaving` that at the end.
function propagate(input, count, bin, watched) {
  const columns = entering(input), bins = bin < 0 ? everyPath : [bin], found = { rounds: [] };
  const detectors = bench.labels.map(emptyDetector);
  // Light is judged as a share of all that is left, so faint light is not taken for darkness.
  let floor = bench.darkShare;
  const eachPath = () => everyPath.map(path => lightOn(columns, [path], floor));
  const look = key => beamsAt.get(key)?.forEach(beam => {
    const light = lightOn(columns, bench.timeBins ? bins : [beam.path], floor);
    beam.light = { H: [light[0], 0, 0, 0], V: [0, light[1], 0, 0] }[beam.polarization] ?? light;
  });
  const report = done => {
    bench.bars.forEach((bar, mode) => done && bar >= 0 && receive(detectors[bar], columns, mode, floor));
    Object.assign(found, { done, onPaths: eachPath(), detectors: structuredClone(detectors) });
  };
  for (const beam of beams.values()) beam.light = [0, 0, 0, 0];
  for (const part of parts) part.lights = [];
  look("0");
  if (!count) report(!stops.length);
  let before = 0;
  stops.slice(0, loop ? undefined : count).forEach(({ stage, round }, k) => {
    const leaving = round + 1 === (stage.rounds ?? 1), seen = k < count && (leaving || k + 1 === count);
    const trip = stage.rounds ? "round" : "";
    if (seen && trip) look(before + trip);
    if (seen && round) look(before + "back");
    stage.layers.forEach((layer, position) => {
      const [first] = layer, { role, bar, settings } = first.kind;
      if (first === watched) found.rounds.push(eachPath());
      for (const part of seen ? layer : []) {
        const on = bench.timeBins ? bins : pathsOf(part, round);
        const ports = role === "coupler" ? on.map(path => [path]) : [on];
        part.lights = ports.map(port => lightOn(columns, port, floor));
      }
      for (const path of role === "sink" ? pathsOf(first, round) : []) {
        for (const mode of [2 * path, 2 * path + 1]) receive(detectors[bar], columns, mode, floor);
      }
      if (role === "dephaser") dephase(columns, settings);
      else pass(layer, round, columns);
      if (first.kind.lossy) {
        const left = power(lightOn(columns, everyPath, floor));
        if (!left) for (const column of columns) column.fill(0);
        floor = bench.darkShare * left;
      }
      if (seen) look(before + position + 1 + trip);
    });
    if (leaving) before += stage.layers.length;
    if (leaving && trip) found.leaving = eachPath();
    if (leaving && seen) look(`${before}`);
    if (k + 1 === count) report(count === stops.length);
  });
  return found;
}
