// Follows a schedule's tasks both ways: back to what went into them, and on to the orders that they fill.
"use strict";

const MOST_LISTED = 30;

const bold = (textContent) => element("strong", { textContent });

// The chart's items, tasks and orders, linked to one another. Each has a `title`, and the `tasks` that it stands for.
function routesOf(chart) {
  const items = (chart.items ?? []).map((item) => ({ ...item, title: item.name, tasks: [] }));
  const tasks = (chart.tasks ?? []).map((task) => ({ ...task, item: items[task.item], into: [], orders: [], spans: [] }));
  for (const task of tasks) {
    Object.assign(task, { title: `${task.item.name}, ${task.name}`, tasks: [task] });
    task.draws = task.draws.map(([source, quantity, hour]) => ({ source: tasks[source], quantity, hour }));
    for (const { source } of task.draws) source.into.push(task);
    task.item.tasks.push(task);
  }
  const orders = (chart.orders ?? []).map(({ name, text, packs }) => ({ title: name, text, tasks: packs.map((at) => tasks[at]) }));
  for (const order of orders) for (const pack of order.tasks) pack.orders.push(order);
  return { items, tasks, orders };
}

// The first tasks and all that `next` leads to from them, the nearest first.
function reached(first, next) {
  const found = new Set(first);
  for (const task of found) for (const other of next(task)) found.add(other);
  return [...found];
}
const upstream = (thing) => reached(thing.tasks, (task) => task.draws.map((draw) => draw.source));
const downstream = (thing) => reached(thing.tasks, (task) => task.into);
const alongRoutes = (thing) => new Set([...upstream(thing), ...downstream(thing)]);

function takenBy(task) {
  const taken = [...task.draws.map(({ source, quantity }) => `${quantity} of ${source.title}`), task.materials].filter(Boolean);
  return taken.length ? `Takes ${taken.join("; ")}` : "";
}

// For a task or an order. `steps` tells when a task is worked on, and each name is a button that goes on from there.
function routeInWords(thing, steps, choose) {
  const buttons = (label, things) => {
    const more = things.length > MOST_LISTED ? ` and ${things.length - MOST_LISTED} more` : "";
    const shown = things.slice(0, MOST_LISTED).map((each) => element("button", { textContent: each.title, onclick: () => choose(each) }));
    return things.length ? [element("p", {}, label, ...shown, more)] : [];
  };
  if (!thing.item) return [element("p", {}, bold(thing.title), `: ${thing.text}`), ...buttons("Made by:", upstream(thing))];
  const [earlier, later] = [upstream(thing), downstream(thing)];
  const facts = [thing.quantity, thing.route, steps(thing), takenBy(thing)].filter(Boolean);
  return [
    element("p", {}, bold(thing.title), `: ${facts.join(". ")}.`),
    ...buttons("Made from:", earlier.slice(1)),
    ...buttons("Goes into:", later.slice(1)),
    ...buttons("Fills:", [...new Set(later.flatMap((task) => task.orders))]),
  ];
}

// A search among things with titles, so that they can be followed without a mouse, however small their bars.
function searchFor(things, choose) {
  const input = element("input", { type: "search", placeholder: "Follow an order, batch or product", ariaLabel: "Follow an order, batch or product" });
  const results = element("span", { className: "tools" });
  input.oninput = () => {
    const matches = matcher(input.value);
    const found = input.value.trim() ? things.filter((thing) => matches(thing.title)) : [];
    // "batch 1" means that one before batch 12.
    const isExact = (thing) => thing.title.toLowerCase().endsWith(input.value.trim().toLowerCase());
    const best = found.sort((a, b) => isExact(b) - isExact(a)).slice(0, 8);
    results.replaceChildren(...best.map((thing) => element("button", { textContent: thing.title, onclick: () => choose(thing) })));
    if (input.value.trim() && !best.length) results.append("Nothing has that name.");
  };
  input.onkeydown = (event) => event.key === "Enter" && results.querySelector("button")?.click();
  return element("div", { className: "tools finder" }, input, results);
}
