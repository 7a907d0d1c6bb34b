// Numbers and light, in words and in colour.

const lane = bench.timeBins ? "bin" : "path";
const number = (x, digits) => `${+x.toFixed(digits)}`.replace("-", "−");
const listing = items => items.slice(0, 24).join(", ") + (items.length > 24 ? " …" : "");
const colour = ([h, v]) => [225, 55, 25].map((red, k) => red + ([20, 100, 220][k] - red) * v / (h + v));

// A probability keeps three digits however small it is.
const chance = p =>
  !p || p >= 0.01 ? p.toFixed(4) : p >= 1e-4 ? p.toPrecision(3) : p.toExponential(2).replace("-", "−");

// A phase in degrees, from 0 to below 360.
const phaseText = (degrees, digits) => `${number((+degrees.toFixed(digits) + 360) % 360, digits)}°`;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// From the Stokes parameters: the degree of polarization, the azimuth, and the ellipticity angle.
function ellipse([h, v, re, im]) {
  const linear = Math.hypot(h - v, 2 * re);
  const share = Math.hypot(linear, 2 * im) / (h + v);
  return [share, Math.atan2(2 * re, h - v) / 2, Math.atan2(2 * im, linear) / 2];
}

function aboutLight(light) {
  if (!power(light)) return "dark";
  const [share, azimuth, roundness] = ellipse(light), [h, v, re, im] = light;
  const name = Object.entries(POLARIZATIONS).find(([, [a, , b, c]]) =>
    a * a * h + (b * b + c * c) * v + 2 * a * (b * re + c * im) > (1 - 1e-9) * (h + v))?.[0];
  const tilt = Math.cos(2 * roundness) > 1e-6 ? `azimuth ${number(azimuth / DEGREE, 1)}°, ` : "";
  const shape = `${tilt}ellipticity ${number(roundness / DEGREE, 1)}°`;
  const degree = share > 0.9995 ? "" : `${number(100 * share, 1)}% polarized, `;
  const partly = share < 0.0005 ? "unpolarized" : degree + shape;
  const phase = light.phase === undefined ? "" : `, phase ${phaseText(light.phase, 1)}`;
  const p = power(light);
  return `power ${p < 1e-3 ? p.toExponential(3) : +p.toPrecision(4)}, ${name ?? partly}${phase}`;
}
