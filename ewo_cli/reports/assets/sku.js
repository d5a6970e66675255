// One SKU's weeks, for whichever is asked for: here, or by a click on its name in a table.
"use strict";

drawers.sku = (box, { skus, figure: frame }) => {
  const byName = new Map(skus.map((sku) => [sku.name, sku]));
  const names = element("datalist", { id: "sku-names" }, ...skus.map((sku) => element("option", { value: sku.name })));
  const input = element("input", { type: "search", placeholder: "Type or choose an SKU", ariaLabel: "SKU" });
  input.setAttribute("list", names.id);
  const title = element("strong");
  const status = element("span", { role: "status" });
  const facts = element("p", { className: "hint" });
  box.before(element("div", { className: "tools" }, input, names, title, status), facts);

  const show = (sku) => {
    title.textContent = sku.name;
    facts.textContent = sku.facts;
    const data = frame.data.map((trace, at) => ({ ...trace, y: sku.weeks[at] })).filter((trace) => trace.y.length);
    return plot(box, { data, layout: structuredClone(frame.layout) });
  };
  input.oninput = () => {
    const matches = matcher(input.value);
    const sku = byName.get(input.value) ?? skus.find((sku) => matches(sku.name));
    status.textContent = sku ? "" : `No SKU matches “${input.value.trim()}”.`;
    if (sku && input.value.trim()) show(sku);
  };
  input.onfocus = () => (input.value = "");

  for (const header of document.querySelectorAll(".card:not(.listing) th")) {
    if (!["SKU", "Component", "Goes into"].includes(header.textContent)) continue;
    for (const row of header.closest("table").tBodies[0].rows) {
      const cell = row.cells[header.cellIndex];
      const sku = byName.get(cell.textContent);
      if (sku) cell.replaceChildren(element("a", { href: "#sku", textContent: sku.name, onclick: () => void show(sku) }));
    }
  }
  return show(skus[0]);
};
