// Sorting by a column.
for (const button of document.querySelectorAll("th button")) button.onclick = () => {
  const head = button.parentNode, body = head.closest("table").tBodies[0];
  const sign = head.ariaSort === "ascending" ? -1 : 1, numeric = head.classList.contains("n");
  for (const other of head.parentNode.children) other.ariaSort = null;
  head.ariaSort = sign > 0 ? "ascending" : "descending";
  body.append(...[...body.rows].sort((one, two) => {
    const a = one.cells[head.cellIndex], b = two.cells[head.cellIndex];
    if (!numeric) return sign * a.textContent.localeCompare(b.textContent, undefined, {numeric: true});
    return !a.dataset.v - !b.dataset.v || sign * (a.dataset.v - b.dataset.v) || 0;
  }));
};

const explorer = document.getElementById("explorer");
const data = explorer && JSON.parse(document.getElementById("data").textContent);
const hiddenSolvers = new Set();
const byId = id => document.getElementById(id);

function addTo(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// The filters.
function buildFilters() {
  const filters = byId("filters");
  for (const solver of data.solvers) {
    const label = addTo(filters, "label"), box = addTo(label, "input", {type: "checkbox", checked: "", value: solver});
    label.append(" " + solver);
    box.onchange = () => { box.checked ? hiddenSolvers.delete(solver) : hiddenSolvers.add(solver); filterSolvers(); };
  }
  const label = addTo(filters, "label", {}, "Group "), select = addTo(label, "select", {id: "group"});
  addTo(select, "option", {value: ""}, "all instances");
  for (const [name] of data.groups) addTo(select, "option", {value: name}, name);
  label.hidden = !data.groups.length;
  select.onchange = filterGroup;
  addTo(filters, "small", {}, "Filters hide rows, columns and lines. The summary, tests and figures cover all instances.");
  filters.hidden = false;
}

function filterSolvers() {
  for (const table of document.querySelectorAll("table")) {
    let column = 0;
    for (const head of table.querySelectorAll("th[colspan]")) {
      const hide = hiddenSolvers.has(head.dataset.name), first = column;
      column += head.colSpan;
      if (head.hidden === hide) continue;
      head.hidden = hide;
      for (const row of [...table.rows].slice(1))
        for (let at = first; at < column; at++) row.cells[at].hidden = hide;
    }
  }
  for (const cell of document.querySelectorAll("td[data-solver]")) {
    const named = [...cell.parentNode.querySelectorAll("[data-solver]")];
    cell.parentNode.hidden = named.some(each => hiddenSolvers.has(each.dataset.solver));
  }
  const rules = data.drawn.map((solver, index) => hiddenSolvers.has(solver) ? `[id^="solver-${index}-"]{display:none}` : "");
  for (const image of document.querySelectorAll("img.chart")) {
    const [kind, svg] = (image.original ??= image.src).split(",");
    image.src = kind + "," + btoa(atob(svg).replace("</svg>", `<style>${rules.join("")}</style></svg>`));
  }
  showInstance();
}

function filterGroup() {
  const group = byId("group").value, members = new Map(data.groups).get(group) ?? [...data.instances.keys()];
  const names = new Set(members.map(index => data.instances[index].name));
  for (const cell of document.querySelectorAll("td[data-instance]")) cell.parentNode.hidden = !names.has(cell.dataset.instance);
  for (const cell of document.querySelectorAll("td[data-group]")) {
    const inBody = cell.closest("tbody") !== null;
    cell.parentNode.hidden = cell.dataset.group !== group && !(inBody && !group);
  }
  const select = byId("instance"), before = select.value;
  select.replaceChildren();
  for (const index of members) addTo(select, "option", {value: index}, data.instances[index].name);
  if (before && members.includes(+before)) select.value = before;
  showInstance();
}

// One instance: its curves and its best plan.
const DASHES = ["", "8 4", "8 3 2 3", "2 3", "10 2 2 2 2 2"];
const FRAME = {left: 78, right: 620, top: 12, bottom: 330};
const stroke = solver => ({
  stroke: data.colours[solver], "stroke-dasharray": DASHES[solver % DASHES.length], "stroke-width": 2, fill: "none",
});

function showInstance() {
  const instance = data.instances[byId("instance").value];
  if (!instance) return;
  drawCurves(instance, instance.curves.filter(curve => !hiddenSolvers.has(data.solvers[curve.solver])));
  byId("plan").replaceChildren();
  if (instance.plan) addTo(byId("plan"), "img", {src: "data:image/png;base64," + instance.plan, alt: instance.best});
  addTo(byId("plan"), "figcaption", {}, instance.best);
}

function roundTicks(low, high) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = unit * [1, 2, 5, 10].find(factor => (high - low) / (unit * factor) <= 7), ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high && ticks.length < 9; count++) ticks.push(count * step);
  return ticks;
}

function drawCurves(instance, curves) {
  const svg = byId("curves"), legend = byId("legend");
  svg.replaceChildren();
  legend.replaceChildren();
  if (!curves.length) return addTo(svg, "text", {x: 320, y: 170, "text-anchor": "middle"}, "No trace to show.");
  const seconds = (curve, moment) => curve.limit * data.moments[moment];
  const end = Math.max(...curves.map(curve => curve.limit));
  const start = Math.min(end / 10, ...curves.map(curve => seconds(curve, curve.moments[0]))) / 1.2;
  const values = [...curves.flatMap(curve => curve.values), ...(instance.known === null ? [] : [instance.known])];
  const least = Math.min(...values), most = Math.max(...values);
  const margin = (most - least) / 20 || Math.abs(most) / 100 || 1;
  const x = time => FRAME.left + (FRAME.right - FRAME.left) * Math.log(time / start) / Math.log(end / start);
  const y = value => FRAME.bottom - (FRAME.bottom - FRAME.top) * (value - least + margin) / (most - least + 2 * margin);
  const text = (at, words) => addTo(svg, "text", {"text-anchor": "middle", fill: "#1d2329", ...at}, words);
  const grid = path => addTo(svg, "path", {d: path, stroke: "#e2e6ea"});
  for (const tick of roundTicks(least - margin, most + margin)) {
    grid(`M${FRAME.left} ${y(tick)}H${FRAME.right}`);
    text({x: FRAME.left - 6, y: y(tick) + 4, "text-anchor": "end"}, +tick.toPrecision(10));
  }
  for (let power = Math.floor(Math.log10(start)); 10 ** power <= end; power++)
    for (const tick of [1, 2, 5].map(factor => factor * 10 ** power).filter(tick => start <= tick && tick <= end)) {
      grid(`M${x(tick)} ${FRAME.top}V${FRAME.bottom}`);
      text({x: x(tick), y: FRAME.bottom + 16}, +tick.toPrecision(3));
    }
  text({x: (FRAME.left + FRAME.right) / 2, y: FRAME.bottom + 36}, "Seconds");
  text({transform: "translate(12 170) rotate(-90)"}, instance.objective);
  if (instance.known !== null) {
    addTo(svg, "path", {d: `M${FRAME.left} ${y(instance.known)}H${FRAME.right}`, stroke: "#8a8a8a"});
    text({x: FRAME.left + 4, y: y(instance.known) - 4, "text-anchor": "start"}, instance.knownLabel);
  }
  for (const curve of curves) {
    const [first, ...rest] = curve.moments.map((moment, at) => [x(seconds(curve, moment)), y(curve.values[at])]);
    const steps = rest.map(([across, up]) => `H${across}V${up}`).join("");
    addTo(svg, "path", {class: "curve", d: `M${first}${steps}H${x(curve.limit)}`, ...stroke(curve.solver)});
    addTo(svg, "circle", {cx: first[0], cy: first[1], r: 3.5, fill: data.colours[curve.solver]});
    const key = addTo(legend, "span"), sample = key.appendChild(document.createElementNS(svg.namespaceURI, "svg"));
    addTo(sample, "path", {d: "M0 5H30", ...stroke(curve.solver)});
    key.append(`${data.solvers[curve.solver]}: ${curve.level ?? ""}${curve.values.at(-1)}`);
  }
}

if (explorer) {
  buildFilters();
  byId("instance").onchange = showInstance;
  filterGroup();
  document.addEventListener("click", event => {
    const name = event.target.closest("a")?.parentNode.dataset.instance;
    if (name === undefined) return;
    byId("instance").value = data.instances.findIndex(instance => instance.name === name);
    showInstance();
  });
}
