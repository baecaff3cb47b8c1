"use strict";
const svg = document.querySelector("svg");
const view = svg.viewBox.baseVal;
const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
const entries = [...document.querySelectorAll("#legend li")];
const [day, names, details, scale] = ["day", "names", "details", "scale"].map((id) => document.getElementById(id));
const ofOtherDay = (entry) => day !== null && entry.dataset.day !== day.value;
let chosen = null;

// Show the chosen round, or all those of the chosen day.
function choose(entry) {
  chosen = entry;
  for (const each of entries) {
    each.classList.toggle("off", ofOtherDay(each));
    each.classList.toggle("chosen", each === chosen);
  }
  for (const group of svg.querySelectorAll("[data-round]")) {
    const own = entries[group.dataset.round];
    group.classList.toggle("off", chosen ? own !== chosen : ofOtherDay(own));
  }
  redraw();
}

function redraw() {
  const shrink = 1 / svg.getScreenCTM().a;
  svg.style.setProperty("--shrink", shrink);
  drawScale(shrink * svg.dataset.pixel);
  thinNames();
}

function drawScale(perPixel) {
  const power = 10 ** Math.floor(Math.log10(150 * perPixel));
  const length = power * [5, 2, 1].find((digit) => digit * power <= 150 * perPixel);
  scale.style.width = `${length / perPixel}px`;
  scale.textContent = `${Number(length.toPrecision(1))} ${svg.dataset.unit}`;
}

// A name is shown if it covers no stop and no other name. Depots and unserved clients, drawn last, come first.
function thinNames() {
  const cell = 6;
  const screen = svg.getScreenCTM();
  const pins = [...svg.querySelectorAll(".pin")].filter((pin) => !pin.closest(".off")).reverse();
  const spots = pins.map((pin) => {
    const { e, f } = pin.parentNode.transform.baseVal[0].matrix;
    return new DOMPoint(e, f).matrixTransform(screen);
  });
  const cellsOf = (x, y, width, height) => {
    const cells = [];
    for (let column = Math.floor(x / cell); column <= (x + width) / cell; column++) {
      for (let row = Math.floor(y / cell); row <= (y + height) / cell; row++) cells.push(`${column} ${row}`);
    }
    return cells;
  };
  const taken = new Set(spots.flatMap(({ x, y }) => cellsOf(x - 6, y - 6, 12, 12)));
  pins.forEach((pin, at) => {
    const name = pin.querySelector(".name");
    const { x, y } = spots[at];
    const width = 6.2 * name.textContent.length;
    const sides = [12, -12 - width].map((offset) => [offset, cellsOf(x + offset + 1, y - 4, width - 2, 8)]);
    const free = sides.find(([, cells]) => !cells.some((each) => taken.has(each)));
    const side = free || (pin.classList.contains("depot") && sides[0]);
    name.classList.toggle("crowded", !names.checked || !side);
    if (side) {
      name.setAttribute("x", side[0] > 0 ? 12 : -12);
      name.setAttribute("text-anchor", side[0] > 0 ? "start" : "end");
      side[1].forEach((each) => taken.add(each));
    }
  });
}

function zoom(factor, x = view.x + view.width / 2, y = view.y + view.height / 2) {
  factor = Math.min(Math.max(factor, whole.width / 2000 / view.width), (4 * whole.width) / view.width);
  const corner = { x: x - (x - view.x) * factor, y: y - (y - view.y) * factor };
  Object.assign(view, corner, { width: view.width * factor, height: view.height * factor });
  redraw();
}

svg.addEventListener("wheel", (event) => {
  event.preventDefault();
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  zoom(event.deltaY > 0 ? 1.25 : 0.8, point.x, point.y);
});
svg.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1) return;
  const shrink = 1 / svg.getScreenCTM().a;
  view.x -= event.movementX * shrink;
  view.y -= event.movementY * shrink;
});
svg.addEventListener("click", (event) => {
  details.textContent = event.target.closest(".pin")?.querySelector("title").textContent ?? "";
});
document.querySelectorAll("#zoom button").forEach((button, at) => button.addEventListener("click", () => zoom(at ? 2 : 0.5)));
document.getElementById("all").addEventListener("click", () => {
  Object.assign(view, whole);
  choose(null);
});
entries.forEach((entry) => entry.addEventListener("click", () => choose(entry === chosen ? null : entry)));
day?.addEventListener("change", () => choose(null));
names.addEventListener("change", redraw);
window.addEventListener("resize", redraw);
choose(null);
