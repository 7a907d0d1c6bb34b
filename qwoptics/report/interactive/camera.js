// Which part of the picture is in sight. A point (x, y) of the scene is at camera.x + x·scale, and so for y.

const view = $("view"), camera = { x: 0, y: 0, scale: 1 };
const fittingScale = () => Math.min(view.clientWidth / bench.size[0], view.clientHeight / bench.size[1], 2);

// On a narrow screen a plate must be large enough for a finger.
const legibleScale = () => (view.clientWidth < 600 ? 1.5 : 0.45);

// A test of whether a point of the scene is in sight.
function sight() {
  const { clientWidth, clientHeight } = view, within = (at, room) => at >= 0 && at <= room;
  return ([x, y]) =>
    within(camera.x + x * camera.scale, clientWidth) && within(camera.y + y * camera.scale, clientHeight);
}

function pan(dx, dy) {
  const { x, y, scale } = camera;
  const keep = (at, size, room) => Math.min(Math.max(at, 40 - size * scale), room - 40);
  camera.x = keep(x + dx, bench.size[0], view.clientWidth);
  camera.y = keep(y + dy, bench.size[1], view.clientHeight);
  $("scene").setAttribute("transform", `translate(${camera.x} ${camera.y}) scale(${scale})`);
  $("tip").hidden = true;
  showBeams();
}

const allowedScale = scale => Math.min(Math.max(scale, fittingScale() / 2), 12);

// The point (x, y) of the view stays where it is.
function zoom(factor, x = view.clientWidth / 2, y = view.clientHeight / 2) {
  factor = allowedScale(camera.scale * factor) / camera.scale;
  camera.scale *= factor;
  pan((x - camera.x) * (1 - factor), (y - camera.y) * (1 - factor));
}

// Brings a point of the scene as near to the middle as it gets without showing room beside the picture.
function centre([x, y], scale) {
  const place = (at, size, room) => size * scale <= room
    ? (room - size * scale) / 2
    : Math.min(Math.max(room / 2 - at * scale, room - size * scale), 0);
  camera.x = place(x, bench.size[0], view.clientWidth);
  camera.y = place(y, bench.size[1], view.clientHeight);
  camera.scale = scale;
  pan(0, 0);
}

const fit = () => centre([0, 0], fittingScale());

function inView({ clientX, clientY }) {
  const { x, y } = view.getBoundingClientRect();
  return [clientX - x, clientY - y];
}

// The box around a part's symbol and labels, in the scene.
function boxOf(part) {
  if (part.box) return part.box;
  const boxes = part.shapes.map(shape => shape.getBBox()).filter(box => box.width || box.height);
  const x = Math.min(...boxes.map(box => box.x)) - 3, y = Math.min(...boxes.map(box => box.y)) - 3;
  const right = Math.max(...boxes.map(box => box.x + box.width)) + 3;
  const bottom = Math.max(...boxes.map(box => box.y + box.height)) + 3;
  return (part.box = { x, y, width: right - x, height: bottom - y });
}

function middleOf(part) {
  const { x, y, width, height } = boxOf(part);
  return [x + width / 2, y + height / 2];
}

// The part nearest to a point of the view, if it is within `reach` pixels.
function partNear([viewX, viewY], reach) {
  const x = (viewX - camera.x) / camera.scale, y = (viewY - camera.y) / camera.scale;
  const gap = (at, start, length) => Math.max(start - at, at - start - length, 0);
  let nearest, least = reach / camera.scale;
  for (const part of parts) {
    const box = boxOf(part), distance = Math.hypot(gap(x, box.x, box.width), gap(y, box.y, box.height));
    if (distance < least) [nearest, least] = [part, distance];
  }
  return nearest;
}
