// The Gantt chart. Spans are filled outlines, a few paths for any number of batches.
"use strict";

drawers.gantt = async (box, chart) => {
  const HALF = 0.39; // of a row's height
  const LETTER = 6.4; // pixels
  const NARROW = 600; // pixels, below which the names of rows are cut short
  const MOST_OUTLINED = 3000; // spans in view; an outline is a path of its own, and so many would blur anyway
  const MOST_CHIPS = 300;
  const TICK_HOURS = [0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 672, 1344, 2688];
  const LATE = "#b34700";
  const OTHER = {
    closed: { fillcolor: "#e9ecef", fillpattern: { shape: "/", size: 6, solidity: 0.15, fgcolor: "#b4bdc6", bgcolor: "#e9ecef" } },
    changeover: { fillcolor: "#1c2733" },
    cleaning: { fillcolor: "#fff", fillpattern: { shape: "x", size: 5, solidity: 0.35, fgcolor: "#1c2733", bgcolor: "#fff" }, line: { width: 1, color: "#1c2733" } },
    available: { fillcolor: "#d5e3ec" },
    "in use": { fillcolor: "#566472" },
    "orders in quarantine": { fillcolor: "#a58cc2" },
    "in stock": { fillcolor: "#5b9bc4" },
    unlimited: { fillcolor: "#bfe3d5" },
  };
  const WORK = ["mixing", "packing", "fixed time", "discharging"];
  const OPACITY = { ageing: "b3", waiting: "40", "closing stock": "73" };
  const BLOCKED = { fillcolor: "rgba(0,0,0,0)", fillpattern: { shape: "|", size: 4, solidity: 0.25, fgcolor: "#1c2733", fgopacity: 0.7, bgcolor: "rgba(0,0,0,0)" } };
  const MARKERS = {
    waste: { symbol: "x", size: 8, color: "#1c2733" },
    "kept at the horizon": { symbol: "diamond", size: 9, color: "#1c2733" },
    delivery: { symbol: "triangle-down", size: 10, color: "#1c2733" },
    "late order": { symbol: "triangle-down", size: 11, color: LATE },
  };
  const { items, tasks, orders } = routesOf(chart);
  const spans = chart.spans.map(([row, activity, start, end, from, to, task, note]) => (
    { row, activity, start, end, from, to, note, task: tasks[task], item: tasks[task]?.item }
  ));
  const marks = chart.marks.map(([kind, row, hour, text, at]) => (
    // A batch may be both kept and wasted at the horizon, so those marks lie apart.
    { kind, place: row - (kind === "kept at the horizon" ? -0.1 : HALF), hour, text, thing: (kind === "late order" ? orders : tasks)[at] }
  ));
  const whole = [-0.005 * chart.end, 1.01 * chart.end];
  let range = [...whole];
  let chosen = null; // a task, an order or an item
  let lit = null; // the tasks along its routes
  const isLit = ({ task }) => !lit || lit.has(task);
  const inView = ({ start, end }) => end >= range[0] && start <= range[1];

  // Times are those of the factory's clock, wherever the reader is.
  const zero = chart.start && Date.parse(chart.zone ? chart.start : `${chart.start}Z`);
  const formatter = (parts) => {
    const format = new Intl.DateTimeFormat("en-GB", { timeZone: chart.zone ?? "UTC", ...parts });
    return (hour) => format.format(zero + Math.round(hour * 60) * 60e3).replace(",", "");
  };
  const day = formatter({ weekday: "short", day: "numeric", month: "short" });
  const plainTime = formatter({ hour: "2-digit", minute: "2-digit" });
  const zoned = formatter({ timeZoneName: "longOffset" });
  // A time that occurs twice, as the clocks go back, carries its offset.
  const isRepeated = (hour) => [-2, -1, -0.5, 0.5, 1, 2].some((shift) => plainTime(hour + shift) === plainTime(hour));
  const time = (hour) => plainTime(hour) + (isRepeated(hour) ? zoned(hour).split("GMT")[1] || "+00:00" : "");
  const rounded = (hour) => +hour.toFixed(2);
  const period = (start, end) => (chart.start
    ? `${day(start)} ${time(start)} to ${day(end) === day(start) ? "" : `${day(end)} `}${time(end)}`
    : `hour ${rounded(start)} to ${rounded(end)}`);
  const doing = ({ activity, note }) => `${activity === "available" ? "in use" : activity}${note && ` ${note}`}`;

  function tooltip(span) {
    const { row, start, end, task } = span;
    const lines = task ? [bold(`${task.title}: ${task.quantity}`), task.route, takenBy(task)] : [];
    const blocks = task?.blocks === row && !WORK.includes(span.activity) ? ", which blocks the line" : "";
    lines.push(element("span", {}, bold(chart.rows[row]), `: ${doing(span)}${blocks}`));
    return [...lines, `${period(start, end)} (${rounded(end - start)} h)`];
  }

  function outlines(own, look) {
    const [x, y] = [[], []];
    for (const { row, activity, start, end, from, to } of own) {
      const half = activity === "closed" ? 0.5 : activity === "changeover" ? HALF / 2 : HALF;
      const floor = row + half;
      // A tank that is held by a last drop must not look free.
      const top = (level) => floor - 2 * half * (activity in OPACITY ? Math.max(level, 0.15) : level);
      x.push(start, start, end, end, start, null);
      y.push(floor, top(from), top(to), floor, floor, null);
    }
    return { type: "scatter", mode: look.line && own.length <= MOST_OUTLINED ? "lines" : "none", fill: "toself", x, y, hoverinfo: "skip", ...look };
  }

  function shapes() {
    const [shown, byColour] = [spans.filter(inView), new Map()];
    const of = (activity) => shown.filter((span) => span.activity === activity);
    for (const span of shown.filter((span) => span.task && span.activity !== "blocked")) {
      const fill = isLit(span) ? span.item.colour + (OPACITY[span.activity] ?? "") : "#e6eaee";
      if (!byColour.has(fill)) byColour.set(fill, []);
      byColour.get(fill).push(span);
    }
    const line = shown.length <= MOST_OUTLINED && { line: { width: 0.35, color: "#fff" } };
    // A fixed time is underlined, as its length says nothing of its quantity.
    const underlines = of("fixed time").filter(isLit).map((span) => ({ ...span, from: 0.12, to: 0.12 }));
    return [
      ...Object.entries(OTHER).map(([activity, look]) => outlines(of(activity), look)),
      ...[...byColour].map(([fillcolor, own]) => outlines(own, { fillcolor, ...line })),
      outlines(underlines, { fillcolor: "#1c2733", ...line }),
      outlines(of("blocked").filter(isLit), BLOCKED),
    ].filter((trace) => trace.x.length);
  }

  for (const span of spans.filter((span) => span.task)) {
    if (span.activity === "blocked") span.task.blocks = span.row;
    else span.task.spans.push(span);
  }
  // A line from where each batch is at the time to the task that draws on it.
  function links() {
    const [x, y] = [[], []];
    for (const task of lit && !chosen.colour ? lit : []) {
      const to = task.spans.find((span) => WORK.includes(span.activity));
      for (const { source, hour } of task.draws.filter((draw) => to && lit.has(draw.source))) {
        const own = source.spans.filter((span) => span.start <= hour);
        const from = own.findLast((span) => !WORK.includes(span.activity)) ?? own.at(-1);
        if (!from) continue;
        x.push(Math.min(hour, from.end), hour, null);
        y.push(from.row, to.row, null);
      }
    }
    return { type: "scatter", mode: "lines", x, y, hoverinfo: "skip", line: { width: 1, color: "#1c2733", dash: "dot" } };
  }

  // What is lit and follows on without a break shares a label.
  const working = spans.filter((span) => WORK.includes(span.activity) && span.to).sort((a, b) => a.row - b.row || a.start - b.start);
  function runs() {
    const found = [];
    for (const span of working.filter(isLit)) {
      const last = found.at(-1);
      if (last?.row === span.row && last.item === span.item && span.start - last.end < 1e-3) last.end = span.end;
      else found.push({ ...span });
    }
    return found;
  }
  const isDark = (colour) => [0.3, 0.59, 0.11].reduce((sum, weight, at) => sum + weight * parseInt(colour.substr(1 + 2 * at, 2), 16), 0) < 135;
  const cut = (name, letters) => (name.length > letters ? `${name.slice(0, letters - 1)}…` : name);
  // Like names mostly differ at their ends.
  const rowName = (name) => (box.clientWidth < NARROW && name.length > 10 ? `${name.slice(0, 6)}…${name.slice(-3)}` : cut(name, 36));
  const margin = () => 20 + 7.2 * chart.rows.reduce((most, name) => Math.max(most, rowName(name).length), 0);
  const pixelsPerHour = () => Math.max(100, box.clientWidth - margin() - 10) / (range[1] - range[0]);

  function labels() {
    const trace = { type: "scatter", mode: "text", x: [], y: [], text: [], textfont: { size: 11, color: [] }, hoverinfo: "skip" };
    const scale = pixelsPerHour();
    for (const run of runs()) {
      const { name, colour } = run.item;
      const [start, end] = [Math.max(run.start, range[0]), Math.min(run.end, range[1])];
      const room = Math.floor(((end - start) * scale - 3) / LETTER);
      if (room < Math.min(5, name.length)) continue;
      trace.x.push((start + end) / 2);
      trace.y.push(run.row);
      trace.text.push(plain(cut(name, room)));
      trace.textfont.color.push(isDark(colour) ? "#fff" : "#000");
    }
    return trace;
  }

  function ticks() {
    const scale = pixelsPerHour();
    const step = TICK_HOURS.find((hours) => hours * scale >= (chart.start ? 84 : 45)) ?? range[1] - range[0];
    const midnight = chart.start ? -((Date.parse(`${chart.start.slice(0, 19)}Z`) / 3600e3) % 24) : 0;
    const first = midnight + Math.ceil((range[0] - midnight) / Math.min(step, 24)) * Math.min(step, 24);
    const tickvals = [];
    for (let hour = first; hour <= range[1]; hour += step) tickvals.push(hour);
    const clock = (hour, at) => (time(hour) === "00:00" ? `<b>${day(hour)}</b>` : at && step < 12 ? time(hour) : `${day(hour).slice(0, 3)} ${time(hour)}`);
    return { tickvals, ticktext: tickvals.map((hour, at) => `${chart.start ? `${clock(hour, at)}<br>` : ""}${rounded(hour)} h`) };
  }

  const markers = Object.entries(MARKERS).map(([kind, look]) => {
    const own = marks.filter((mark) => mark.kind === kind);
    const marker = { ...look, line: { width: 1, color: "#fff" } };
    return { type: "scatter", mode: "markers", hoverinfo: "skip", marker, x: own.map((mark) => mark.hour), y: own.map((mark) => mark.place) };
  });
  const line = { color: "#8794a1", width: 1 };
  const upright = (hour, look) => ({ type: "line", yref: "paper", x0: hour, x1: hour, y0: 0, y1: 1, line: { ...line, ...look } });
  const rules = [
    ...chart.groups.map((row) => ({ type: "line", line, xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row - 0.5 })),
    upright(chart.horizon, { dash: "dash" }),
    ...(chart.now === null ? [] : [upright(chart.now, { color: "#1c2733", width: 2 })]),
  ];
  const draw = () => plot(
    box,
    {
      data: [...shapes(), links(), labels(), ...markers],
      layout: {
        showlegend: false, hovermode: false, shapes: rules, width: box.clientWidth,
        xaxis: { range: [...range], side: "top", type: "linear", zeroline: false, gridcolor: "#dfe4e9", tickangle: 0, ...ticks() },
        yaxis: { ...structuredClone(chart.axis), ticktext: chart.rows.map((name) => plain(rowName(name))) },
      },
    },
    { doubleClick: false, displayModeBar: false, responsive: false },
  );
  const show = (start, end) => {
    const width = Math.min(Math.max(end - start, 0.5), whole[1] - whole[0]);
    const first = Math.max(whole[0], Math.min(start, whole[1] - width));
    range = [first, first + width];
    return draw();
  };

  // A tooltip goes with the mouse, so what is picked is also told in words that stay.
  const picked = element("div", { className: "hint picked", role: "status" });
  const stepsOf = (task) => task.spans.filter((span) => WORK.includes(span.activity));
  function told(thing) {
    const steps = (task) => stepsOf(task).map((span) => `${chart.rows[span.row]}: ${doing(span)}, ${period(span.start, span.end)}`).join(" · ");
    if (!thing.colour) return routeInWords(thing, steps, choose);
    const own = thing.tasks.flatMap(stepsOf).sort((a, b) => a.start - b.start);
    const lines = [...new Set(own.map((span) => chart.rows[span.row]))].join(", ");
    return [bold(thing.title), own.length ? `, on ${lines}: ${period(own[0].start, own.reduce((end, span) => Math.max(end, span.end), 0))}` : ""];
  }
  function choose(thing) {
    chosen = thing === chosen ? null : thing;
    lit = chosen && alongRoutes(chosen);
    for (const [item, chip] of chips) chip.ariaPressed = item === chosen;
    picked.replaceChildren(...(chosen ? told(chosen) : []));
    return draw();
  }

  const swatch = (style) => element("i", { style });
  const named = items.length > MOST_CHIPS ? items.filter((item) => item.head).slice(0, MOST_CHIPS) : items;
  const chips = new Map(named.map((item) => [item, element("button", { onclick: () => choose(item) }, swatch(`background:${item.colour}`), item.name)]));
  const KEY = {
    "fixed time": "background:linear-gradient(#8794a1 80%,#1c2733 80%)",
    discharging: "background:#8794a1;clip-path:polygon(0 0,100% 100%,0 100%)",
    blocked: "background:repeating-linear-gradient(90deg,#1c2733 0 1px,#dfe4e9 1px 4px)",
    filling: "background:#566472;clip-path:polygon(0 100%,100% 0,100% 100%)",
    ageing: `background:#566472${OPACITY.ageing}`,
    waiting: `background:#566472${OPACITY.waiting}`,
    emptying: "background:#566472;clip-path:polygon(0 0,100% 100%,0 100%)",
    "closing stock": `background:#566472${OPACITY["closing stock"]}`,
    changeover: "background:#1c2733;clip-path:inset(25% 0)",
    cleaning: `border:1px solid #1c2733;background:${[45, -45].map((angle) => `repeating-linear-gradient(${angle}deg,#1c2733 0 1px,transparent 1px 4px)`)}`,
    closed: "background:repeating-linear-gradient(-45deg,#b4bdc6 0 1px,#e9ecef 1px 4px)",
    "in use": "background:linear-gradient(#d5e3ec 40%,#566472 40%)",
    ...Object.fromEntries(["orders in quarantine", "in stock", "unlimited"].map((name) => [name, `background:${OTHER[name].fillcolor}`])),
    waste: `background:${[45, -45].map((angle) => `linear-gradient(${angle}deg,transparent 42%,#1c2733 42% 58%,transparent 58%)`)};width:12px`,
    "kept at the horizon": "background:#1c2733;clip-path:polygon(50% 0,85% 50%,50% 100%,15% 50%)",
    delivery: "background:#1c2733;clip-path:polygon(10% 0,90% 0,50% 100%)",
    "late order": `background:${LATE};clip-path:polygon(10% 0,90% 0,50% 100%)`,
    now: "background:#1c2733;clip-path:inset(0 42%)",
  };
  const present = new Set([...spans.map((span) => span.activity), ...marks.map((mark) => mark.kind), chart.now !== null && "now"]);
  const key = Object.entries(KEY).filter(([name]) => present.has(name)).map(([name, style]) => element("span", {}, swatch(style), name));
  const moved = (left, right) => () => show(...range.map((edge, at) => edge + [left, right][at] * (range[1] - range[0])));
  const buttons = { "Zoom in": moved(0.25, -0.25), "Zoom out": moved(-0.5, 0.5), Earlier: moved(-0.5, -0.5), Later: moved(0.5, 0.5), All: () => show(...whole) };
  const zoom = element("span", { className: "zoom tools", style: "margin:0 0 0 auto" }, ...Object.entries(buttons).map(([textContent, onclick]) => element("button", { textContent, onclick })));
  box.before(element("div", { className: "tools legend" }, ...key, zoom));
  const tip = element("div", { className: "tip", hidden: true });
  box.after(tip);
  if (tasks.length) {
    // What is found may be a few pixels wide, so the chart closes in on it.
    const find = (thing) => {
      if (thing !== chosen) choose(thing);
      const own = [...lit].flatMap((task) => task.spans);
      const [start, end] = own.reduce(([start, end], span) => [Math.min(start, span.start), Math.max(end, span.end)], [Infinity, 0]);
      return own.length ? show(start - (end - start) / 4, end + (end - start) / 4) : show(...whole);
    };
    const frame = element("div");
    box.previousElementSibling.before(searchFor([...orders, ...items, ...tasks], find));
    box.after(frame, element("div", { className: "tools key" }, ...chips.values()));
    frame.append(box, picked);
  }

  // Plotly would need an element and a text for each span to tell what is under the mouse, which takes seconds.
  const byRow = chart.rows.map(() => []);
  for (const span of spans) byRow[span.row].push(span);
  function under({ clientX, clientY }) {
    const area = box.querySelector(".nsewdrag").getBoundingClientRect();
    const [perHour, perRow] = [area.width / (range[1] - range[0]), area.height / chart.rows.length];
    const [hour, place] = [range[0] + (clientX - area.left) / perHour, (clientY - area.top) / perRow - 0.5];
    if (hour < range[0] || hour > range[1]) return null;
    const mark = marks.findLast((mark) => Math.hypot((mark.hour - hour) * perHour, (mark.place - place) * perRow) <= 6);
    if (mark) return { lines: () => [mark.text], thing: mark.thing };
    // Downtime lies lowest, and a span too thin to hit counts from a pixel or two away.
    const own = byRow[Math.round(place)] ?? [];
    const at = (reach, isClosed) => own.findLast((span) => (span.activity === "closed") === isClosed && span.start - reach <= hour && hour <= span.end + reach);
    const span = at(0, false) ?? at(2 / perHour, false) ?? at(0, true);
    return span && { lines: () => tooltip(span), thing: span.task };
  }

  await draw();
  box.on("plotly_relayout", (change) => "xaxis.range[0]" in change && show(change["xaxis.range[0]"], change["xaxis.range[1]"]));
  box.on("plotly_doubleclick", () => show(...whole));
  const point = (event) => {
    const found = under(event);
    tip.hidden = !found;
    if (!found) return;
    tip.replaceChildren(...found.lines().filter(Boolean).map((line) => element("div", {}, line)));
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
    tip.style.top = `${event.clientY + (event.clientY + tip.offsetHeight + 16 > innerHeight ? -tip.offsetHeight - 8 : 16)}px`;
  };
  box.addEventListener("pointermove", (event) => event.pointerType === "mouse" && point(event));
  box.addEventListener("mouseleave", () => (tip.hidden = true));
  addEventListener("scroll", () => (tip.hidden = true));
  // While a button is down, Plotly covers the page, so the click ends outside the chart.
  let pressed = null;
  box.addEventListener("pointerdown", (event) => (pressed = event.button ? null : event));
  addEventListener("pointercancel", () => (pressed = null));
  addEventListener("pointerup", (event) => {
    const isClick = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < 5;
    pressed = null;
    if (!isClick) return;
    point(event);
    if (tasks.length) choose(under(event)?.thing ?? null);
  });
  // Left and right go along a line, and up and down to the task that is nearest in time on the next one.
  const lines = byRow
    .map((own) => own.filter((span) => span.task && span === stepsOf(span.task)[0]).sort((a, b) => a.start - b.start))
    .filter((own) => own.length);
  function neighbour(key) {
    const line = lines.findIndex((own) => own.some((span) => span.task === chosen));
    if (line < 0) return lines[0].find(inView) ?? lines[0][0];
    const at = lines[line].findIndex((span) => span.task === chosen);
    const away = (span) => Math.abs(span.start - lines[line][at].start);
    const nearest = (own) => own?.reduce((best, span) => (away(span) < away(best) ? span : best));
    return { ArrowLeft: lines[line][at - 1], ArrowRight: lines[line][at + 1], ArrowUp: nearest(lines[line - 1]), ArrowDown: nearest(lines[line + 1]) }[key];
  }
  if (lines.length) {
    Object.assign(box, { tabIndex: 0, role: "application", ariaLabel: "Gantt chart. The arrow keys pick a batch, and Escape lets it go." });
    box.addEventListener("keydown", (event) => {
      if (event.key === "Escape") choose(null);
      if (!event.key.startsWith("Arrow")) return;
      event.preventDefault();
      const span = neighbour(event.key);
      if (span) choose(span.task);
      if (span && !inView(span)) show(span.start - (range[1] - range[0]) / 2, span.start + (range[1] - range[0]) / 2);
    });
  }
  // How many ticks and letters fit depends on the width.
  addEventListener("resize", () => box.clientWidth !== box.layout.width && draw());
};
