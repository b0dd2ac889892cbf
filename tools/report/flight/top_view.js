// Each of `frames` is [time, [x, y, z, heading], vehicles, walkers].
// Each of `pictures` is [time, JPEG in base64, the corners of each box].
const byId = (id) => document.getElementById(id);
const [view, slider, play, closeUp] = ["top", "slider", "play", "close"].map(byId);
const whole = view.getAttribute("viewBox");
const CLOSE_M = 20;
const FRAMES_PER_STEP = 2;
const timeline = byId("timeline");
// A camera that has stopped must not seem to see on.
const STALE_S = 1 + timeline.dataset.end / Math.max(pictures.length, 100);

function shape(parent, name, attributes) {
  const element = document.createElementNS(view.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

const placed = (x, y, heading) => `translate(${x} ${y}) rotate(${(heading * 180) / Math.PI})`;

const cursors = [...document.querySelectorAll("svg.time")].map((chart) => [
  chart.dataset,
  shape(chart, "line", { class: "cursor", y1: chart.dataset.top, y2: chart.dataset.bottom }),
]);

function nearest(rows, time) {
  const apart = rows.map((row) => Math.abs(row[0] - time));
  return apart.indexOf(Math.min(...apart));
}

function drawCamera(time) {
  const [taken, jpeg, outlines] = pictures[nearest(pictures, time)];
  const stale = Math.abs(taken - time) > STALE_S;
  byId("camera").classList.toggle("stale", stale);
  byId("picture").setAttribute("href", `data:image/jpeg;base64,${jpeg}`);
  byId("boxes").replaceChildren();
  for (const points of outlines) shape(byId("boxes"), "polygon", { points });
  const count = `${outlines.length} ${outlines.length === 1 ? "box" : "boxes"}`;
  byId("taken").textContent = stale ? "no frame then" : `camera at ${taken.toFixed(1)} s, ${count}`;
}

function draw() {
  const [time, [x, y, z, heading], vehicles, walkers] = frames[slider.value];
  byId("aircraft").setAttribute("transform", placed(x, y, heading));
  byId("clock").textContent = `${time.toFixed(1)} s, ${z.toFixed(1)} m up`;
  timeline.style.setProperty("--now", `${(100 * time) / timeline.dataset.end}%`);
  if (pictures.length) drawCamera(time);
  const others = byId("others");
  others.replaceChildren();
  vehicles.forEach((pose, index) => {
    const body = { x: -0.3, y: -0.225, width: 0.6, height: 0.45, transform: placed(...pose) };
    shape(others, "rect", { class: index ? "c3" : "c1", ...body });
  });
  for (const [cx, cy] of walkers) shape(others, "circle", { class: "c3", cx, cy, r: 0.25 });
  const near = `${x - CLOSE_M / 2} ${-y - CLOSE_M / 4} ${CLOSE_M} ${CLOSE_M / 2}`;
  view.setAttribute("viewBox", closeUp.checked ? near : whole);
  byId("span").textContent = `${closeUp.checked ? CLOSE_M : byId("span").dataset.metres} m across`;
  for (const [{ xMin, xMax, left, right }, line] of cursors) {
    const at = +left + ((time - xMin) / (xMax - xMin)) * (right - left);
    line.setAttribute("x1", at);
    line.setAttribute("x2", at);
  }
}

let timer = null;
function toggle() {
  if (timer === null && slider.value === slider.max) slider.value = 0;
  timer = timer === null ? setInterval(advance, 40) : (clearInterval(timer), null);
  play.textContent = timer === null ? "Play" : "Pause";
}

function advance() {
  slider.stepUp(FRAMES_PER_STEP);
  draw();
  if (slider.value === slider.max) toggle();
}

slider.addEventListener("input", draw);
closeUp.addEventListener("change", draw);
play.addEventListener("click", toggle);
timeline.addEventListener("click", ({ target }) => {
  if (target.dataset.time === undefined) return;
  slider.value = nearest(frames, +target.dataset.time);
  draw();
});
draw();
