// Lists by week or by day. They are too long to lay out whole, so only the chosen rows are drawn.
"use strict";

const FIRST_SHOWN = { week: 4, day: 7 };
const ROWS_AT_ONCE = 200;

function listing(card, fields) {
  const table = card.querySelector("table");
  const week = fields.find((field) => field.kind === "week");
  const unit = week.title.toLowerCase();
  const named = fields.filter((field) => field.kind !== "figure");
  const numbers = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 6 });
  const count = (rows) => `${numbers.format(rows.length)} ${rows.length === 1 ? "row" : "rows"}`;
  const text = ({ kind, names, values }, row) => (kind !== "figure" ? names[values[row]] : values[row] === null ? "" : numbers.format(values[row]));
  const used = (field) => [...new Set(field.values)].sort((a, b) => a - b);
  const select = (field, ariaLabel, ...first) => element("select", { ariaLabel }, ...first, ...used(field).map((at) => new Option(field.names[at], at)));
  const labelled = (title, control) => element("label", {}, `${title} `, control);

  const [from, to] = [select(week, `First ${unit}`), select(week, `Last ${unit}`)];
  to.selectedIndex = Math.min(FIRST_SHOWN[unit], to.length) - 1;
  const choices = fields.filter((field) => field.kind === "choice" && used(field).length > 1)
    .map((field) => [field, select(field, field.title, new Option("all", ""))]);
  const search = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" });
  const allWeeks = element("button", { textContent: `All ${unit}s` });
  const more = element("button", { textContent: "Show more", className: "more" });
  const status = element("p", { className: "hint filtered", role: "status" });
  let [order, chosen, most] = [[...week.values.keys()], [], ROWS_AT_ONCE];
  let [filters, elsewhere] = ["", []];

  const draw = (limit = most) => {
    const cell = (field, row) => element("td", { className: { figure: "n", week: "t" }[field.kind] ?? "", textContent: text(field, row) });
    const rows = document.createDocumentFragment();
    for (const row of chosen.slice(0, limit)) rows.append(element("tr", {}, ...fields.map((field) => cell(field, row))));
    table.tBodies[0].replaceChildren(rows);
    more.hidden = chosen.length <= limit;
    const found = chosen.length ? `${count(chosen)} of ${numbers.format(order.length)}` : "No row matches";
    const rest = !more.hidden ? ` The first ${numbers.format(limit)} are shown.` : !chosen.length && elsewhere.length ? ` Other ${unit}s have ${count(elsewhere)}.` : "";
    status.textContent = table.querySelector(".source span").textContent = `${filters}${found}.${rest}`;
  };
  const choose = () => {
    const [words, picked] = [search.value.trim(), choices.filter(([, menu]) => menu.value)];
    const [first, last] = [+from.value, +to.value];
    const wanted = picked.map(([field, menu]) => [field.values, +menu.value]);
    elsewhere = rowsWith(words, order, (row) => named.map((field) => text(field, row))).filter((row) => wanted.every(([values, at]) => values[row] === at));
    chosen = elsewhere.filter((row) => week.values[row] >= first && week.values[row] <= last);
    const weeks = first === last ? `${unit} ${week.names[first]}` : `${unit}s ${week.names[first]} to ${week.names[last]}`;
    const parts = [
      ...(last - first + 1 < to.length ? [weeks] : []),
      ...picked.map(([field, menu]) => `${field.title.toLowerCase()} ${field.names[menu.value]}`),
      ...(words ? [`“${words}”`] : []),
    ];
    filters = parts.length ? `Filtered by ${parts.join(", ")}: ` : "";
    table.parentElement.scrollTop = 0;
    draw((most = ROWS_AT_ONCE));
  };

  const span = (first, last) => {
    [from.selectedIndex, to.selectedIndex] = [first, last];
    choose();
  };
  from.onchange = () => span(from.selectedIndex, Math.max(from.selectedIndex, to.selectedIndex));
  to.onchange = () => span(Math.min(from.selectedIndex, to.selectedIndex), to.selectedIndex);
  allWeeks.onclick = () => span(0, to.length - 1);
  for (const [, menu] of choices) menu.onchange = choose;
  search.oninput = choose;
  more.onclick = () => draw((most *= 3));
  sortable(table, (column, sign) => {
    const { kind, names, values } = fields[column];
    const ranks = ["name", "choice"].includes(kind) && new Map(names.toSorted(collator.compare).map((name, at) => [name, at]));
    const keys = ranks ? values.map((at) => ranks.get(names[at])) : values;
    const empty = values.map((value) => value === null || names[value] === "");
    order.sort((a, b) => empty[a] - empty[b] || sign * (keys[a] - keys[b]));
    choose();
  });
  // Printed by itself, a list is whole.
  addEventListener("beforeprint", () => card.classList.contains("chosen") && draw(Infinity));
  addEventListener("afterprint", () => draw());

  const controls = [labelled(`${week.title}s`, from), labelled("to", to), allWeeks, ...choices.map(([field, menu]) => labelled(field.title, menu))];
  table.parentElement.before(element("div", { className: "tools" }, ...controls, search, printButton("Print", [card])), status);
  table.parentElement.after(more);
  choose();
}

{
  const lists = JSON.parse(document.getElementById("list-data").textContent);
  for (const [at, card] of document.querySelectorAll(".listing").entries()) listing(card, lists[at]);
}
