// The Gantt chart. Spans are filled outlines, a few paths for any number of batches; clear bars on top take the mouse.
"use strict";

drawers.gantt = async (box, chart) => {
  const HALF = 0.39; // of a row's height
  const LETTER = 6.4; // pixels
  const NARROW = 600; // pixels, below which the names of rows are cut short
  const TICK_HOURS = [0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 672, 1344, 2688];
  const LATE = "#b34700";
  const OTHER = {
    closed: { fillcolor: "#e9ecef", fillpattern: { shape: "/", size: 6, solidity: 0.15, fgcolor: "#b4bdc6", bgcolor: "#e9ecef" } },
    changeover: { fillcolor: "#1c2733" },
    cleaning: { fillcolor: "#fff", fillpattern: { shape: "x", size: 5, solidity: 0.35, fgcolor: "#1c2733", bgcolor: "#fff" }, line: { width: 1, color: "#1c2733" } },
    available: { fillcolor: "#d5e3ec" },
    "in use": { fillcolor: "#566472" },
  };
  const spans = chart.spans.map(([row, activity, start, end, from, to, batch, material, note]) => (
    { row, activity, start, end, from, to, note, batch: chart.batches[batch], material: chart.materials[material] }
  ));
  const whole = [-0.005 * chart.end, 1.01 * chart.end];
  let range = [...whole];
  let chosen = null; // a batch, a base or a product
  const isLit = ({ batch, material }) => !chosen || [batch, material, chart.materials[material.base]].includes(chosen);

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
  const title = (batch) => `${chart.materials[batch.material].name}, batch ${batch.name}: ${batch.quantity}`;

  function tooltip({ row, activity, start, end, batch, note }) {
    const lines = batch ? [`<b>${plain(title(batch))}</b>`, batch.route.map(plain).join(" → ")] : [];
    lines.push(`<b>${plain(chart.rows[row])}</b>: ${activity === "available" ? "in use" : activity} ${plain(note)}`);
    return [...lines, `${period(start, end)} (${rounded(end - start)} h)`].join("<br>");
  }

  function outlines(own, look) {
    const [x, y] = [[], []];
    for (const { row, activity, start, end, from, to } of own) {
      const half = activity === "closed" ? 0.5 : activity === "changeover" ? HALF / 2 : HALF;
      const floor = row + half;
      x.push(start, start, end, end, start, null);
      y.push(floor, floor - 2 * half * from, floor - 2 * half * to, floor, floor, null);
    }
    return { type: "scatter", mode: "lines", fill: "toself", x, y, hoverinfo: "skip", line: { width: 0 }, ...look };
  }

  const OPACITY = { ageing: "b3", waiting: "40" };
  function shapes() {
    const byColour = new Map();
    for (const span of spans.filter((span) => span.material)) {
      const fill = isLit(span) ? span.material.colour + (OPACITY[span.activity] ?? "") : "#e6eaee";
      if (!byColour.has(fill)) byColour.set(fill, []);
      byColour.get(fill).push(span);
    }
    return [
      ...Object.entries(OTHER).map(([activity, look]) => outlines(spans.filter((span) => span.activity === activity), look)),
      ...[...byColour].map(([fillcolor, own]) => outlines(own, { fillcolor, line: { width: 0.35, color: "#fff" } })),
    ];
  }

  // What is lit and follows on without a break shares a label.
  const working = spans.filter((span) => ["mixing", "packing"].includes(span.activity)).sort((a, b) => a.row - b.row || a.start - b.start);
  function runs() {
    const found = [];
    for (const span of working.filter(isLit)) {
      const last = found.at(-1);
      if (last?.row === span.row && last.material === span.material && span.start - last.end < 1e-3) last.end = span.end;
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
      const { name, colour } = run.material;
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

  // Of two bars under the mouse the later wins, so downtime comes first, as it lies lowest.
  const pointed = [...spans].sort((a, b) => (b.activity === "closed") - (a.activity === "closed"));
  const mouse = {
    type: "bar", orientation: "h", width: 2 * HALF, marker: { color: "rgba(0,0,0,0)", line: { width: 0 } }, hoverinfo: "text",
    base: pointed.map((span) => span.start), x: pointed.map((span) => span.end - span.start), y: pointed.map((span) => span.row),
    hovertext: pointed.map(tooltip),
  };
  const late = {
    type: "scatter", mode: "markers", hoverinfo: "text", marker: { symbol: "triangle-down", size: 11, color: LATE, line: { width: 1, color: "#fff" } },
    x: chart.late.map(([, hour]) => hour), y: chart.late.map(([row]) => row - HALF), hovertext: chart.late.map(([, , text]) => plain(text)),
  };
  const line = { color: "#8794a1", width: 1 };
  const upright = (hour, look) => ({ type: "line", yref: "paper", x0: hour, x1: hour, y0: 0, y1: 1, line: { ...line, ...look } });
  const rules = [
    ...chart.groups.map((row) => ({ type: "line", line, xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row - 0.5 })),
    upright(chart.horizon, { dash: "dash" }),
    ...(chart.now === null ? [] : [upright(chart.now, { color: "#1c2733", width: 2 })]),
  ];
  let filled = shapes();
  const draw = () => plot(
    box,
    {
      data: [mouse, ...filled, labels(), late],
      layout: {
        showlegend: false, hovermode: "closest", barmode: "overlay", shapes: rules, width: box.clientWidth,
        hoverlabel: { bgcolor: "#fff", bordercolor: "#8794a1", font: { color: "#1c2733" }, align: "left" },
        xaxis: { range: [...range], side: "top", zeroline: false, gridcolor: "#dfe4e9", tickangle: 0, ...ticks() },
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
  const picked = element("p", { className: "hint picked", role: "status" });
  function told(thing) {
    const own = working.filter(isLit).sort((a, b) => a.start - b.start);
    const steps = own.map((span) => `${chart.rows[span.row]}: ${span.activity}${span.note && ` ${span.note}`}, ${period(span.start, span.end)}`);
    if (thing.route) return [element("strong", { textContent: title(thing) }), `, in ${thing.route[1]}. ${steps.join(" · ")}`];
    const lines = [...new Set(own.map((span) => chart.rows[span.row]))].join(", ");
    return [element("strong", { textContent: thing.name }), own.length ? `, on ${lines}: ${period(own[0].start, own.reduce((end, span) => Math.max(end, span.end), 0))}` : ""];
  }
  const choose = (thing) => {
    chosen = thing === chosen ? null : thing;
    chips.forEach((chip, at) => (chip.ariaPressed = chart.materials[at] === chosen));
    picked.replaceChildren(...(chosen ? told(chosen) : []));
    filled = shapes();
    return draw();
  };

  const swatch = (style) => element("i", { style });
  const chips = chart.materials.map((material) => element("button", { onclick: () => choose(material) }, swatch(`background:${material.colour}`), material.name));
  const KEY = {
    filling: "background:#566472;clip-path:polygon(0 100%,100% 0,100% 100%)",
    ageing: `background:#566472${OPACITY.ageing}`,
    waiting: `background:#566472${OPACITY.waiting}`,
    emptying: "background:#566472;clip-path:polygon(0 0,100% 100%,0 100%)",
    changeover: "background:#1c2733;clip-path:inset(25% 0)",
    cleaning: `border:1px solid #1c2733;background:${[45, -45].map((angle) => `repeating-linear-gradient(${angle}deg,#1c2733 0 1px,transparent 1px 4px)`)}`,
    closed: "background:repeating-linear-gradient(-45deg,#b4bdc6 0 1px,#e9ecef 1px 4px)",
    "in use": "background:linear-gradient(#d5e3ec 40%,#566472 40%)",
    "late order": `background:${LATE};clip-path:polygon(10% 0,90% 0,50% 100%)`,
    now: "background:#1c2733;clip-path:inset(0 42%)",
  };
  const present = new Set([...spans.map((span) => span.activity), chart.late.length && "late order", chart.now !== null && "now"]);
  const key = Object.entries(KEY).filter(([name]) => present.has(name)).map(([name, style]) => element("span", {}, swatch(style), name));
  const moved = (left, right) => () => show(...range.map((edge, at) => edge + [left, right][at] * (range[1] - range[0])));
  const buttons = { "Zoom in": moved(0.25, -0.25), "Zoom out": moved(-0.5, 0.5), Earlier: moved(-0.5, -0.5), Later: moved(0.5, 0.5), All: () => show(...whole) };
  const zoom = element("span", { className: "zoom tools", style: "margin:0 0 0 auto" }, ...Object.entries(buttons).map(([textContent, onclick]) => element("button", { textContent, onclick })));
  box.before(element("div", { className: "tools legend" }, ...key, zoom));
  box.after(picked, element("div", { className: "tools key" }, ...chips));

  await draw();
  box.on("plotly_relayout", (change) => "xaxis.range[0]" in change && show(change["xaxis.range[0]"], change["xaxis.range[1]"]));
  box.on("plotly_doubleclick", () => show(...whole));
  box.on("plotly_click", ({ points: [point] }) => {
    const span = point.curveNumber === 0 && pointed[point.pointIndex];
    choose(span?.batch ?? span?.material ?? null);
  });
  // How many ticks and letters fit depends on the width.
  addEventListener("resize", () => box.clientWidth !== box.layout.width && draw());
};
