// What every page has: the charts' common look, and tables that sort, filter and print.
"use strict";

const PAPER_WIDTH = 930; // pixels of a landscape page

const element = (tag, properties = {}, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};
// Plotly reads tags in its texts.
const plain = (name) => name.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function plot(box, { data, layout }, config = {}) {
  const axis = (own) => ({
    automargin: true, gridcolor: "#edf0f3", zerolinecolor: "#aab4be", ticks: "", ticklabelstandoff: 5,
    separatethousands: true, exponentformat: "none", ...own, title: { font: { size: 12 }, standoff: 10, ...own.title },
  });
  return Plotly.react(
    box,
    data,
    {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2733" },
      margin: { l: 10, r: 10, t: 10, b: 10 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { namelength: -1 },
      // A swipe must scroll the page.
      ...(matchMedia("(pointer: coarse)").matches && { dragmode: false }),
      ...layout,
      xaxis: axis(layout.xaxis),
      // On a phone, the names of rows must leave room for the chart.
      yaxis: axis({ ...(layout.yaxis.ticktext && box.clientWidth < 480 && { tickfont: { size: 9 } }), ...layout.yaxis }),
    },
    { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["resetScale2d", "toImage"]], ...config },
  );
}

// Plotly draws every label that it is given, however narrow the chart. This leaves every nth, so that none overlap.
function thinLabels(box) {
  const labels = [...box.querySelectorAll(".xtick text")];
  const edges = labels.map((label) => label.getBoundingClientRect());
  const apart = (step) => edges.every((edge, at) => at % step || !edges[at + step] || edge.right + 4 <= edges[at + step].left);
  let step = 1;
  while (!apart(step)) step += 1;
  for (const [at, label] of labels.entries()) label.style.visibility = at % step ? "hidden" : "";
}

// Plotly's texts hold tags and entities; a parsed document runs nothing.
const readable = (text) => new DOMParser().parseFromString(String(text).replaceAll("<br>", " "), "text/html").body.textContent;

// A chart's values as rows, whose first holds the titles.
function valuesOf({ data, layout }) {
  const name = (axis, at) => (layout[axis].ticktext && typeof at === "number" ? layout[axis].ticktext[layout[axis].tickvals.indexOf(at)] ?? at : at);
  const title = (axis) => layout[axis].title?.text ?? "";
  const map = data.find((trace) => trace.z);
  if (map) return [["", ...map.x.map((x) => name("xaxis", x))], ...(map.text ?? map.z).map((row, at) => [name("yaxis", map.y?.[at] ?? at), ...row])];
  const [along, across] = data[0]?.orientation === "h" ? ["y", "x"] : ["x", "y"];
  const traces = data.filter((trace) => trace[along] && trace[across]);
  const rows = new Map();
  for (const [column, trace] of traces.entries()) {
    for (const [at, place] of [...trace[along]].entries()) {
      if (!rows.has(place)) rows.set(place, [name(`${along}axis`, place), ...traces.map(() => null)]);
      rows.get(place)[column + 1] = trace[across][at];
    }
  }
  return [[title(`${along}axis`), ...traces.map((trace) => trace.name || title(`${across}axis`))], ...rows.values()];
}

// For those who cannot point at a chart. It is made when opened, from what the chart then shows.
function valuesTable(box) {
  const holder = element("div", { className: "scroll values", tabIndex: 0 });
  const details = element("details", {}, element("summary", { textContent: "Values as a table" }), holder);
  const cell = (tag) => (value) => element(tag, typeof value === "number"
    ? { className: "n", textContent: value.toLocaleString("en-GB", { maximumSignificantDigits: 6 }) }
    : { textContent: readable(value ?? "") });
  const fill = () => {
    if (!details.open) return;
    const [titles, ...rows] = valuesOf(box);
    const body = element("tbody", {}, ...rows.map((row) => element("tr", {}, ...row.map(cell("td")))));
    const head = element("tr", {}, ...titles.map((title, at) => element("th", { className: at ? "n" : "", textContent: readable(title) })));
    holder.replaceChildren(element("table", {}, element("thead", {}, head), body));
  };
  details.ontoggle = fill;
  box.on("plotly_react", fill);
  box.after(details);
}

// By a chart's `script`. The other files add theirs.
const drawers = { plot };

const collator = new Intl.Collator(undefined, { numeric: true });

// Numbers and clock times carry what they sort by. Empty cells come last either way.
function sortRows(body, column, sign) {
  const cell = (row) => row.cells[column];
  const order = (a, b) => (a.dataset.order && b.dataset.order ? a.dataset.order - b.dataset.order : collator.compare(a.textContent, b.textContent));
  const empty = (row) => cell(row).textContent === "";
  body.append(...[...body.rows].sort((a, b) => empty(a) - empty(b) || sign * order(cell(a), cell(b))));
}

function sortable(table, sort = (column, sign) => sortRows(table.tBodies[0], column, sign)) {
  table.classList.add("sortable");
  for (const header of table.querySelectorAll("tr:not(.source) > th:not(.track)")) {
    header.tabIndex = 0;
    header.onkeydown = (event) => {
      if (!["Enter", " "].includes(event.key)) return;
      event.preventDefault();
      header.click();
    };
    header.onclick = () => {
      const now = header.getAttribute("aria-sort");
      const rising = now ? now === "descending" : !header.classList.contains("n");
      table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", rising ? "ascending" : "descending");
      sort(header.cellIndex, rising ? 1 : -1);
    };
  }
}

// Whether a text holds every word of a search, in any order and case.
function matcher(search) {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.toLowerCase().includes(word));
}

// The rows that hold each phrase of a search within one cell. "Line 1" leaves out Line 12, unless nothing else matches.
function rowsWith(search, rows, cellsOf) {
  const phrases = search.toLowerCase().split(";").map((phrase) => phrase.trim()).filter(Boolean);
  return phrases.reduce((left, phrase) => {
    const pattern = phrase.replace(/[^\p{L}\p{N}\s]/gu, (sign) => `\\u{${sign.codePointAt(0).toString(16)}}`).replace(/\s+/g, "\\s+");
    const holding = (wanted, among) => among.filter((row) => cellsOf(row).some((cell) => wanted.test(cell)));
    const whole = new RegExp(`${pattern}(?!(?<=\\d)\\d)`, "iu");
    return holding(holding(whole, rows).length ? whole : new RegExp(pattern, "iu"), left);
  }, rows);
}

function filterable(card, table) {
  const input = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" });
  const status = element("p", { className: "hint filtered", role: "status" });
  input.oninput = () => {
    const [rows, search] = [[...table.tBodies[0].rows], input.value.trim()];
    const found = new Set(rowsWith(search, rows, (row) => [...row.cells].map((cell) => cell.textContent)));
    for (const row of rows) row.hidden = !found.has(row);
    const shown = rows.filter((row) => !row.hidden).length;
    const totals = table.tFoot ? " The totals are those of all rows." : "";
    status.textContent = !search ? "" : shown ? `Filtered by “${search}”: ${shown} of ${rows.length} rows.${totals}` : `No row matches “${search}”.`;
  };
  card.prepend(input);
  table.parentElement.before(status);
}

function printButton(textContent, cards) {
  const choose = (chosen) => {
    document.body.classList.toggle("handing-out", chosen);
    for (const card of cards) card.classList.toggle("chosen", chosen);
  };
  const onclick = () => {
    choose(true);
    addEventListener("afterprint", () => choose(false), { once: true });
    print();
  };
  return element("button", { textContent, onclick });
}

async function start() {
  const handouts = [...document.querySelectorAll(".handout")];
  for (const card of handouts) {
    if (card.querySelector("tbody").rows.length > 1) filterable(card, card.querySelector("table"));
    card.prepend(printButton("Print", [card]));
  }
  if (handouts.length > 1) handouts[0].prepend(printButton("Print all lines", handouts));
  for (const table of document.querySelectorAll(".card:not(.handout, .listing) table")) {
    const rows = table.tBodies[0].rows.length;
    if (rows > 1) sortable(table);
    if (table.closest(".long")) filterable(table.closest(".card"), table);
  }
  for (const table of document.querySelectorAll(".two-keys")) {
    const first = table.querySelector("tr:not(.source) > th");
    new ResizeObserver(() => table.style.setProperty("--first", `${first.getBoundingClientRect().width}px`)).observe(first);
  }
  const boxes = [...document.querySelectorAll(".chart")];
  const data = JSON.parse(document.getElementById("chart-data").textContent);
  addEventListener("beforeprint", () => {
    for (const box of boxes) box.style.setProperty("--fit", Math.min(1, PAPER_WIDTH / box.querySelector("svg").width.baseVal.value));
  });
  for (const [at, box] of boxes.entries()) {
    await new Promise(setTimeout); // the page stays usable meanwhile
    await drawers[box.dataset.script](box, data[at]);
    // The Gantt chart's values are the dispatch lists, and the tables of batches and resources.
    if (box.dataset.script === "gantt") continue;
    valuesTable(box);
    thinLabels(box);
    box.on("plotly_afterplot", () => thinLabels(box));
  }
  document.body.dataset.ready = "true";
}

addEventListener("DOMContentLoaded", start);
