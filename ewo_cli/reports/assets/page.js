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
      ...layout,
      xaxis: axis(layout.xaxis),
      yaxis: axis(layout.yaxis),
    },
    { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["resetScale2d", "toImage"]], ...config },
  );
}

// By a chart's `script`. The other files add theirs.
const drawers = { plot };

function sortable(table) {
  const body = table.tBodies[0];
  const collator = new Intl.Collator(undefined, { numeric: true });
  table.classList.add("sortable");
  for (const header of table.querySelectorAll("th:not(.track)")) {
    header.onclick = () => {
      const numeric = header.classList.contains("n");
      const now = header.getAttribute("aria-sort");
      const rising = now ? now === "descending" : !numeric;
      table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", rising ? "ascending" : "descending");
      const cell = (row) => row.cells[header.cellIndex];
      const number = (row) => Number(cell(row).dataset.order ?? -Number.MAX_VALUE);
      const order = (a, b) => (numeric ? number(a) - number(b) : collator.compare(cell(a).textContent, cell(b).textContent));
      body.append(...[...body.rows].sort((a, b) => (rising ? order(a, b) : order(b, a))));
    };
  }
}

function filterable(card, table) {
  const input = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" });
  input.oninput = () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of table.tBodies[0].rows) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  };
  card.prepend(input);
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
  for (const card of handouts) card.prepend(printButton("Print", [card]));
  if (handouts.length > 1) handouts[0].prepend(printButton("Print all lines", handouts));
  for (const table of document.querySelectorAll(".card:not(.handout) table")) {
    const rows = table.tBodies[0].rows.length;
    if (rows > 3) sortable(table);
    if (table.closest(".long")) filterable(table.closest(".card"), table);
  }
  const boxes = [...document.querySelectorAll(".chart")];
  const data = JSON.parse(document.getElementById("chart-data").textContent);
  addEventListener("beforeprint", () => {
    for (const box of boxes) box.style.setProperty("--fit", Math.min(1, PAPER_WIDTH / box.querySelector("svg").width.baseVal.value));
  });
  for (const [at, box] of boxes.entries()) {
    await new Promise(setTimeout); // the page stays usable meanwhile
    await drawers[box.dataset.script](box, data[at]);
  }
  document.body.dataset.ready = "true";
}

addEventListener("DOMContentLoaded", start);
