// The Gantt chart. Spans are filled outlines, a few paths for any number of batches; clear bars on top take the mouse.
"use strict";

drawers.gantt = async (box, chart) => {
  const HALF = 0.39; // of a row's height
  const LETTER = 6.4; // pixels
  const TICK_HOURS = [0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 672, 1344, 2688];
  const OTHER = {
    closed: { fillcolor: "#e9ecef", fillpattern: { shape: "/", size: 6, solidity: 0.15, fgcolor: "#b4bdc6", bgcolor: "#e9ecef" } },
    changeover: { fillcolor: "#1c2733" },
    cleaning: { fillcolor: "#fff", fillpattern: { shape: "x", size: 5, solidity: 0.35, fgcolor: "#1c2733", bgcolor: "#fff" }, line: { width: 1, color: "#1c2733" } },
  };
  const spans = chart.spans.map(([row, activity, start, end, from, to, at, note]) => (
    { row, activity, start, end, from, to, note, batch: chart.batches[at] }
  ));
  const whole = [-0.005 * chart.end, 1.01 * chart.end];
  let range = [...whole];
  let chosen = null; // a batch or a product
  const isLit = (batch) => !chosen || chosen === batch || chosen === chart.products[batch.product];

  // Times are those of the factory's clock, wherever the reader is.
  const zero = chart.start && Date.parse(chart.zone ? chart.start : `${chart.start}Z`);
  const formatter = (parts) => {
    const format = new Intl.DateTimeFormat("en-GB", { timeZone: chart.zone ?? "UTC", ...parts });
    return (hour) => format.format(zero + Math.round(hour * 60) * 60e3).replace(",", "");
  };
  const day = formatter({ weekday: "short", day: "numeric", month: "short" });
  const time = formatter({ hour: "2-digit", minute: "2-digit" });
  const rounded = (hour) => +hour.toFixed(2);

  function tooltip({ row, activity, start, end, batch, note }) {
    const lines = batch
      ? [`<b>${plain(chart.products[batch.product].name)}</b>, batch ${plain(batch.name)}: ${batch.quantity}`, batch.route.map(plain).join(" → ")]
      : [];
    lines.push(`<b>${plain(chart.rows[row])}</b>: ${activity} ${plain(note)}`);
    if (chart.start) lines.push(`${day(start)} ${time(start)} to ${day(end) === day(start) ? "" : `${day(end)} `}${time(end)}`);
    return [...lines, `hour ${rounded(start)} to ${rounded(end)} (${rounded(end - start)} h)`].join("<br>");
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
    for (const span of spans.filter((span) => span.batch)) {
      const { colour } = chart.products[span.batch.product];
      const fill = isLit(span.batch) ? colour + (OPACITY[span.activity] ?? "") : "#e6eaee";
      if (!byColour.has(fill)) byColour.set(fill, []);
      byColour.get(fill).push(span);
    }
    return [
      ...Object.entries(OTHER).map(([activity, look]) => outlines(spans.filter((span) => span.activity === activity), look)),
      ...[...byColour].map(([fillcolor, own]) => outlines(own, { fillcolor, line: { width: 0.35, color: "#fff" } })),
    ];
  }

  // Unbroken runs of one product on a line share a label.
  const runs = [];
  for (const span of spans.filter((span) => ["mixing", "packing"].includes(span.activity)).sort((a, b) => a.row - b.row || a.start - b.start)) {
    const last = runs.at(-1);
    if (last?.row === span.row && last.batch.product === span.batch.product && span.start - last.end < 1e-3) last.end = span.end;
    else runs.push({ ...span });
  }
  const isDark = (colour) => [0.3, 0.59, 0.11].reduce((sum, weight, at) => sum + weight * parseInt(colour.substr(1 + 2 * at, 2), 16), 0) < 135;
  const pixelsPerHour = () => Math.max(200, box.clientWidth - 130) / (range[1] - range[0]);

  function labels() {
    const trace = { type: "scatter", mode: "text", x: [], y: [], text: [], textfont: { size: 11, color: [] }, hoverinfo: "skip" };
    const scale = pixelsPerHour();
    for (const run of runs) {
      const product = chart.products[run.batch.product];
      const [start, end] = [Math.max(run.start, range[0]), Math.min(run.end, range[1])];
      const room = Math.floor(((end - start) * scale - 3) / LETTER);
      if (room < Math.min(5, product.name.length) || (chosen && chosen !== product)) continue;
      trace.x.push((start + end) / 2);
      trace.y.push(run.row);
      trace.text.push(plain(product.name.length > room ? `${product.name.slice(0, room - 1)}…` : product.name));
      trace.textfont.color.push(isDark(product.colour) ? "#fff" : "#000");
    }
    return trace;
  }

  function ticks() {
    const scale = pixelsPerHour();
    const step = TICK_HOURS.find((hours) => hours * scale >= (chart.start ? 75 : 45)) ?? range[1] - range[0];
    const midnight = chart.start ? -((Date.parse(`${chart.start.slice(0, 19)}Z`) / 3600e3) % 24) : 0;
    const tickvals = [];
    for (let hour = midnight + Math.ceil((range[0] - midnight) / step) * step; hour <= range[1]; hour += step) tickvals.push(hour);
    const clock = (hour, at) => (time(hour) === "00:00" ? `<b>${day(hour)}</b>` : at ? time(hour) : `${day(hour).slice(0, 3)} ${time(hour)}`);
    return { tickvals, ticktext: tickvals.map((hour, at) => `${chart.start ? `${clock(hour, at)}<br>` : ""}${rounded(hour)} h`) };
  }

  // Of two bars under the mouse the later wins, so downtime comes first, as it lies lowest.
  const pointed = [...spans].sort((a, b) => (b.activity === "closed") - (a.activity === "closed"));
  const mouse = {
    type: "bar", orientation: "h", width: 2 * HALF, marker: { color: "rgba(0,0,0,0)", line: { width: 0 } }, hoverinfo: "text",
    base: pointed.map((span) => span.start), x: pointed.map((span) => span.end - span.start), y: pointed.map((span) => span.row),
    hovertext: pointed.map(tooltip),
  };
  const rule = { type: "line", line: { color: "#8794a1", width: 1 } };
  const rules = [
    ...[chart.firstTank, chart.firstPacker].map((row) => ({ ...rule, xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row - 0.5 })),
    { ...rule, yref: "paper", x0: chart.horizon, x1: chart.horizon, y0: 0, y1: 1, line: { ...rule.line, dash: "dash" } },
  ];
  let filled = shapes();
  const draw = () => plot(
    box,
    {
      data: [mouse, ...filled, labels()],
      layout: {
        showlegend: false, hovermode: "closest", barmode: "overlay", shapes: rules,
        hoverlabel: { bgcolor: "#fff", bordercolor: "#8794a1", font: { color: "#1c2733" }, align: "left" },
        xaxis: { range: [...range], side: "top", zeroline: false, gridcolor: "#dfe4e9", tickangle: 0, ...ticks() },
        yaxis: structuredClone(chart.axis),
      },
    },
    { doubleClick: false, displayModeBar: false },
  );
  const show = (start, end) => {
    const width = Math.min(Math.max(end - start, 0.5), whole[1] - whole[0]);
    const first = Math.max(whole[0], Math.min(start, whole[1] - width));
    range = [first, first + width];
    return draw();
  };
  const choose = (thing) => {
    chosen = thing === chosen ? null : thing;
    chips.forEach((chip, at) => (chip.ariaPressed = chart.products[at] === chosen));
    filled = shapes();
    return draw();
  };

  const swatch = (style) => element("i", { style });
  const chips = chart.products.map((product) => element("button", { onclick: () => choose(product) }, swatch(`background:${product.colour}`), product.name));
  const KEY = {
    filling: "background:#566472;clip-path:polygon(0 100%,100% 0,100% 100%)",
    ageing: `background:#566472${OPACITY.ageing}`,
    waiting: `background:#566472${OPACITY.waiting}`,
    emptying: "background:#566472;clip-path:polygon(0 0,100% 100%,0 100%)",
    changeover: "background:#1c2733;clip-path:inset(25% 0)",
    cleaning: `border:1px solid #1c2733;background:${[45, -45].map((angle) => `repeating-linear-gradient(${angle}deg,#1c2733 0 1px,transparent 1px 4px)`)}`,
    closed: "background:repeating-linear-gradient(-45deg,#b4bdc6 0 1px,#e9ecef 1px 4px)",
  };
  const key = Object.entries(KEY)
    .filter(([activity]) => spans.some((span) => span.activity === activity))
    .map(([activity, style]) => element("span", {}, swatch(style), activity));
  const moved = (left, right) => () => show(...range.map((edge, at) => edge + [left, right][at] * (range[1] - range[0])));
  const buttons = { "Zoom in": moved(0.25, -0.25), "Zoom out": moved(-0.5, 0.5), Earlier: moved(-0.5, -0.5), Later: moved(0.5, 0.5), All: () => show(...whole) };
  const zoom = element("span", { className: "zoom tools", style: "margin:0 0 0 auto" }, ...Object.entries(buttons).map(([textContent, onclick]) => element("button", { textContent, onclick })));
  box.before(element("div", { className: "tools key" }, ...chips), element("div", { className: "tools key" }, ...key, zoom));

  await draw();
  box.on("plotly_relayout", (change) => "xaxis.range[0]" in change && show(change["xaxis.range[0]"], change["xaxis.range[1]"]));
  box.on("plotly_doubleclick", () => show(...whole));
  box.on("plotly_click", ({ points }) => choose(pointed[points[0].pointIndex].batch ?? null));
};
