// Shows a picture with its areas, and reports each shape drawn on it, in the clip's pixels:
// a box [x, y, w, h], a circle [x, y, r], a polygon [x1, y1, x2, y2, ...] or a line [x1, y1, x2, y2].
// A mouse drags a box or a circle. A finger or a pen taps twice, because its drag is for scrolling.
const SMALLEST_DRAG = 4; // screen pixels; anything less was a click
const SAME_CORNER = 10; // screen pixels; a click this near a corner means that corner
const LETTER_WIDTH = 0.75; // of the font's size, with some to spare
const TALLEST = 62; // percent of the window's height

const distance = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);

function node(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function figure(numbers, attributes) {
  const [x, y, a, b] = numbers;
  if (numbers.length === 3) return node("circle", { cx: x, cy: y, r: a, ...attributes });
  if (numbers.length === 4) return node("rect", { x, y, width: a, height: b, ...attributes });
  return node("polygon", { points: numbers, ...attributes });
}

// A name, in letters that are small enough for the room that its area has.
function caption({ label: [x, y, width, height], name, role }, largest) {
  const size = Math.min(largest, height, width / (LETTER_WIDTH * name.length));
  return node("text", { x, y, class: role, "font-size": size, "stroke-width": size / 5 }, name);
}

// Darkens whatever no object will be looked for in.
function shade(areas, [width, height]) {
  const those = (role, fill) =>
    areas.filter((area) => area.role === role).map((area) => figure(area.numbers, { fill }));
  const regions = those("region", "black");
  const rest = node("rect", { width, height, fill: regions.length ? "white" : "black" });
  return [
    node("mask", { id: "unwatched" }, rest, ...regions, ...those("ignore", "white")),
    node("rect", { width, height, opacity: 0.6, mask: "url(#unwatched)" }),
  ];
}

function chain(points, role, corners = points) {
  const dot = ([x, y]) => node("path", { d: `M${x},${y}h0`, class: `${role} corner` });
  return [node("polyline", { points, class: `${role} outline` }), ...corners.map(dot)];
}

function dragged(shape, from, to) {
  if (shape === "circle") return [...from, distance(from, to)].map(Math.round);
  const [left, top] = [0, 1].map((axis) => Math.round(Math.min(from[axis], to[axis])));
  const [right, bottom] = [0, 1].map((axis) => Math.round(Math.max(from[axis], to[axis])));
  return [left, top, Math.max(right - left, 1), Math.max(bottom - top, 1)];
}

export default function ({ data, parentElement, setTriggerValue }) {
  const board = parentElement.querySelector("#board");
  const svg = board.querySelector("svg");
  const { areas, hasPixels, line, role, shape, size } = data;
  const isDragged = shape === "box" || shape === "circle";
  board.querySelector("img").src = data.picture;
  Object.assign(board.style, {
    maxWidth: `${(TALLEST * size[0]) / size[1]}vh`,
    aspectRatio: size.join("/"),
  });
  svg.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  // The points so far live on the element, because the page may be drawn again between clicks.
  const tool = [role, shape, size].join();
  if (board.tool !== tool) Object.assign(board, { tool, points: [] });

  const onScreen = (pixels) => (pixels * size[0]) / (board.clientWidth || size[0]);
  const position = (event) => {
    const bounds = board.getBoundingClientRect();
    const x = (event.clientX - bounds.left) / bounds.width;
    const y = (event.clientY - bounds.top) / bounds.height;
    return [x, y].map((share, axis) => Math.min(Math.max(share, 0), 1) * size[axis]);
  };

  const draw = (pointer) => {
    const parts = shade(areas, size);
    parts.push(...areas.map((area) => figure(area.numbers, { class: `${area.role} outline` })));
    parts.push(...areas.filter((area) => area.label).map((area) => caption(area, onScreen(14))));
    if (line) parts.push(...chain([line.slice(0, 2), line.slice(2)], "scale"));
    const { points } = board;
    if (points.length && !isDragged) {
      parts.push(...chain(pointer ? [...points, pointer] : points, role, points));
    } else if (points.length && pointer) {
      parts.push(figure(dragged(shape, points[0], pointer), { class: `${role} outline` }));
    } else {
      parts.push(...chain(points, role));
    }
    svg.replaceChildren(...parts);
  };
  const finish = (numbers) => {
    board.points = [];
    draw();
    if (numbers) setTriggerValue("drawn", { role, numbers });
  };
  const closePolygon = () => board.points.length > 2 && finish(board.points.flat().map(Math.round));

  const near = (from, to, pixels) => from && distance(from, to) < onScreen(pixels);
  const finishPair = (from, to) => {
    const ends = [...from, ...to].map((number) => Math.round(10 * number) / 10);
    finish(isDragged ? dragged(shape, from, to) : ends);
  };
  const click = (here, isMouse) => {
    const { points } = board;
    const reach = isMouse ? SMALLEST_DRAG : SAME_CORNER;
    if (shape === "polygon") {
      if (near(points[0], here, SAME_CORNER) || near(points.at(-1), here, reach)) closePolygon();
      else points.push(here);
    } else if (!points.length) {
      if (!(isDragged && isMouse)) points.push(here);
      if (shape === "line" && hasPixels) setTriggerValue("drawn", { role, numbers: [] });
    } else if (!near(points[0], here, reach)) {
      finishPair(points[0], here);
    } else if (isDragged) {
      finish();
    }
  };

  board.onpointerdown = (event) => {
    if (event.button !== 0) return;
    board.setPointerCapture(event.pointerId);
    board.pressed = event.isPrimary ? position(event) : null; // two fingers are a pinch
  };
  board.onpointermove = (event) => {
    if (event.pointerType !== "mouse") return;
    const [here, { points, pressed }] = [position(event), board];
    const dragging = pressed && shape !== "polygon" && !near(pressed, here, SMALLEST_DRAG);
    if (dragging && (isDragged || !points.length)) board.points = [pressed];
    if (board.points.length) draw(here);
  };
  board.onpointerup = (event) => {
    if (event.button !== 0 || !board.pressed) return;
    const [here, { pressed }, isMouse] = [position(event), board, event.pointerType === "mouse"];
    board.pressed = null;
    if (isMouse || near(pressed, here, SAME_CORNER)) click(here, isMouse);
    draw();
  };
  board.onpointercancel = () => (board.pressed = null); // the page scrolls, and the points stay
  board.onkeydown = (event) => {
    if (event.key === "Escape") finish();
    if (event.key === "Enter" && shape === "polygon") closePolygon();
  };

  const resizing = new ResizeObserver(() => draw());
  resizing.observe(board);
  return () => resizing.disconnect();
}
