// The bars of the outcomes, and the map of a loop's rounds.

const FEW_BARS = 24; // Of more outcomes than this, the faint ones share one row.
const FAINT = 1e-3; // As a share of the longest bar.
const MOST_BARS = 4096;
const MOST_PAIRED = 400; // The most labels with light whose coincidences are worked out.

// The probability of each pair of labels, for two photons whose Hong-Ou-Mandel dip has the visibility V:
//   P(a, b) = Ga[0,0]·Gb[1,1] + Ga[1,1]·Gb[0,0] + 2V·Re(Ga[0,1]·conj(Gb[0,1])),
// where G is a label's Gram matrix. It is halved if a = b, and divided by 1 + V if the photons share a mode.
function coincidences(detectors, bars) {
  const norm = bench.sources[0] === bench.sources[1] ? 1 + bench.overlap : 1;
  return bars.flatMap((first, k) => bars.slice(k).map(second => {
    const a = detectors[first].gram, b = detectors[second].gram, apart = a[0] * b[1] + a[1] * b[0];
    const p = apart + 2 * bench.overlap * (a[2] * b[2] + a[3] * b[3]);
    const label = [first, second].sort((x, y) => x - y).map(bar => bench.labels[bar]).join(" ");
    return { label, p: p > 1e-14 * apart ? p / norm / (first === second ? 2 : 1) : 0 };
  }));
}

// The heading, a row for each outcome in the order of the picture, and what they add up to without loss.
function outcomes({ done, onPaths, detectors }, when) {
  const photons = bench.sources.length || 1, quantity = photons > 1 ? "Mean number of photons" : "Probability";
  const rowOf = bar => ({ label: bench.labels[bar], p: detectors[bar].power });
  if (!done) {
    const paths = onPaths.map((light, path) => ({ label: `${lane} ${path}`, p: power(light) }));
    const pickOffs = bench.order.filter(bar => bench.kinds.some(kind => kind.bar === bar));
    return { heading: `${quantity} ${when}`, rows: [...paths, ...pickOffs.map(rowOf)], whole: photons };
  }
  const lit = bench.order.length > FEW_BARS ? bench.order.filter(bar => detectors[bar].power) : bench.order;
  if (photons === 2 && lit.length <= MOST_PAIRED) {
    return { heading: "Probability of each coincidence", rows: coincidences(detectors, lit), whole: 1 };
  }
  return { heading: `${quantity} at the detectors`, rows: bench.order.map(rowOf), whole: photons };
}

function showBars(found, when) {
  const { heading, rows, whole } = outcomes(found, when), total = sum(rows.map(row => row.p));
  const sorted = rows.map(row => row.p).sort((a, b) => b - a), longest = sorted[0] ?? 0;
  const least = Math.max(FAINT * longest, sorted[MOST_BARS] ?? 0);
  const matters = row => rows.length <= FEW_BARS || row.p > least;
  const listed = rows.filter(matters), others = rows.filter(row => !matters(row));
  if (others.length) {
    listed.push({ label: `${others.length} others`, p: sum(others.map(row => row.p)), rest: true });
  }
  // A lone detector is measured against the light that passes it by, since its bar would always be full.
  const arriving = sum(found.onPaths.map(power)) / (bench.sources.length || 1);
  const full = rows.length > 4 ? longest : rows.length > 1 ? total : Math.max(total, arriving);
  const missing = whole - total > 1e-9, shares = missing && rows.length > 1 && total > 0;

  $("heading").textContent = heading;
  $("bars").classList.toggle("shares", shares);
  $("bars").replaceChildren(...listed.map(({ label, p, rest }) => {
    const cells = [element("span", "", label), element("i", ""), element("span", "", chance(p))];
    if (shares) cells.push(element("span", "aside", `${(100 * p / total).toFixed(1)}%`));
    for (const cell of cells) cell.role = "cell";
    const row = element("div", rest ? "rest" : p && p === longest ? "longest" : "", ...cells);
    row.style.setProperty("--share", `${(100 * p / (full || 1)).toFixed(2)}%`);
    row.dataset.value = p;
    return Object.assign(row, { role: "row", title: `${label}: ${+p.toPrecision(9)}` });
  }));
  $("loss").hidden = !missing;
  $("loss").dataset.value = missing ? whole - total : 0;
  const what = !found.done ? "Left" : whole < bench.sources.length ? "Both detected" : "Detected";
  const passing = found.done ? unwatched(found) : 0;
  const loss = passing ? "" : `, a loss of ${number(-10 * Math.log10(total / whole), 2)} dB`;
  $("loss").textContent = [
    total ? `${what}: ${chance(total / whole)} of what was sent in${loss}.` : `${what}: none of the light.`,
    shares && "The percentages are shares of this.",
    passing && `${chance(passing)} of the light leaves where there is no detector.`,
  ].filter(Boolean).join(" ");
}

// The share of the light that gets through the bench and meets no detector, which is no loss in its parts.
function unwatched({ onPaths, detectors }) {
  const isPickOff = bar => bench.kinds.some(kind => kind.bar === bar), leaving = sum(onPaths.map(power));
  const rest = leaving - sum(bench.order.filter(bar => !isPickOff(bar)).map(bar => detectors[bar].power));
  return rest > 1e-9 * leaving ? rest / (bench.sources.length || 1) : 0;
}

// Scrolls the list of bars, and not the page, until its longest is in sight.
function revealLongestBar() {
  const label = $("bars").querySelector(".longest span");
  if (label) $("bars").scrollTop = label.offsetTop - $("bars").clientHeight / 2;
}

// A row of pixels for each list of lights, scaled to its brightest.
function paint(canvas, rows) {
  const image = new ImageData(bench.paths, rows.length);
  rows.forEach((lights, row) => {
    const brightest = Math.max(...lights.map(power));
    lights.forEach((light, bin) => {
      const pixel = [...colour(light), 255 * Math.sqrt(power(light) / brightest)];
      if (power(light)) image.data.set(pixel, 4 * (row * bench.paths + bin));
    });
  });
  Object.assign(canvas, { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

// Labels at the middles of `cells` cells, as many as fit if each takes `room` pixels. `side` is left or top.
function axis(id, cells, side, room, text) {
  const length = side === "left" ? $("map").clientWidth : $("map").clientHeight;
  const stride = Math.ceil(cells / Math.max(Math.floor(length / room), 1));
  $(id).replaceChildren(...range(cells).filter(k => k % stride === 0).map(k => {
    const tick = element("span", "", text(k));
    tick.style[side] = `${100 * (k + 0.5) / cells}%`;
    return tick;
  }));
}

function showMap({ rounds, leaving }, watched, round, bin) {
  $("watched").textContent = watched.name;
  paint($("map"), rounds);
  paint($("leaving"), [leaving]);
  const box = bin < 0 ? [0, 1] : [bin / bench.paths, 1 / bench.paths];
  const [left, width, top, height] = [...box, round / loop.rounds, 1 / loop.rounds].map(x => `${100 * x}%`);
  Object.assign($("cell").style, { left, width, top, height });
  axis("bin-axis", bench.paths, "left", 34, k => k);
  axis("round-axis", loop.rounds, "top", 16, k => k + 1);
  const names = bench.binNames, room = 10 + 7 * Math.max(3, ...names.map(name => name.length));
  axis("site-axis", names.length, "left", room, k => names[k]);
}
