"use strict";
// Users' text reaches the page only through textContent.
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const byId = (id) => document.getElementById(id);
  const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
  const STATUS = { planned: "visit planned", no_visit: "no visit", give_up: "given up", past_end_of_life: "past end of life", not_commissioned: "not commissioned" };
  const [PAGE_ROWS, PRINTED_ROWS] = [15, 500];

  const monthName = (month) => (month === null ? "" : `${MONTHS[month % 12]} ${Math.floor(month / 12)}`);
  const money = (amount) =>
    amount === null ? "" : amount.toLocaleString("en", Math.abs(amount) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  const percent = (perMille) => (perMille === null ? "" : perMille < 5 ? "under 1%" : perMille >= 995 ? "over 99%" : `${Math.round(perMille / 10)}%`);

  function add(parent, tag, text, className) {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text ?? "";
    if (className) element.className = className;
    return element;
  }

  const partNames = new Map(data.partNames);
  const turbines = data.turbines.id.map((_, place) => {
    const turbine = Object.fromEntries(Object.entries(data.turbines).map(([name, values]) => [name, values[place]]));
    turbine.parts = (turbine.parts ?? []).map(([age, risk, source, atVisit, onSite, alarmed], slot) =>
      ({ name: partNames.get(turbine.model)[slot], age, risk, source, atVisit, onSite, alarmed }));
    turbine.work = turbine.parts.filter((part) => part.atVisit).map((part) => part.name).join(", ") || null;
    turbine.risk = turbine.parts.length ? Math.max(...turbine.parts.map((part) => part.risk)) : null;
    turbine.text = [turbine.id, turbine.farm, turbine.model, turbine.work, turbine.note].join("\n").toLowerCase();
    return turbine;
  });
  const COLUMNS = [
    { key: "id", title: "Turbine" },
    { key: "farm", title: "Farm", style: "wide" },
    { key: "visit", title: "Visit", style: "tight", show: (month, turbine) => monthName(month) || STATUS[turbine.status] },
    { key: "order", title: "Order by", style: "tight", show: (month, turbine) => monthName(month) || (turbine.visit === null ? "" : "ordered") },
    { key: "work", title: "Replace", style: "wide" },
    { key: "cost", title: `Cost, ${data.unit}`, style: "number", show: (_, turbine) => turbine.costText },
    { key: "risk", title: "Highest risk in 12 months", style: "number wide", show: percent },
    { key: "left", title: "Months left", style: "number wide" },
    { key: "note", title: "Note", style: "wide" },
  ];
  const view = { key: "visit", direction: 1, page: 0, rows: PAGE_ROWS, chosen: null };
  const collator = new Intl.Collator("en", { numeric: true });

  function compare(first, second) {
    const [a, b] = [first[view.key], second[view.key]];
    if (a === null || b === null) return (a === null) - (b === null);
    return view.direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
  }

  function listTurbines() {
    const [words, farm, status] = [byId("search").value.trim().toLowerCase(), byId("farm").value, byId("status").value];
    const rows = turbines.filter((t) => t.text.includes(words) && (!farm || t.farm === farm) && (!status || t.status === status)).sort(compare);
    const start = view.page * view.rows;
    const body = byId("turbines").tBodies[0];
    body.replaceChildren();
    for (const turbine of rows.slice(start, start + view.rows)) {
      const row = add(body, "tr", "", turbine === view.chosen ? "chosen" : "");
      add(add(row, "td"), "button", turbine.id, "link").dataset.turbine = turbine.id;
      for (const { key, style, show } of COLUMNS.slice(1)) add(row, "td", show ? show(turbine[key], turbine) : turbine[key], style);
    }
    const end = Math.min(start + view.rows, rows.length);
    byId("shown").textContent = rows.length ? `${start + 1} to ${end} of ${rows.length.toLocaleString("en")}` : "No turbine matches.";
    byId("back").disabled = view.page === 0;
    byId("on").disabled = end === rows.length;
    for (const { key, heading } of COLUMNS) {
      heading.setAttribute("aria-sort", key !== view.key ? "none" : view.direction > 0 ? "ascending" : "descending");
    }
  }

  function describe(turbine, curve) {
    if (turbine.stopped !== null) return `It has stood since ${monthName(turbine.stopped)}. The list at the top says what to do.`;
    if (!curve) return `It is ${STATUS[turbine.status]}, so nothing is planned.`;
    const at = (months) => monthName(data.month + months - 1);
    const order = turbine.order === null ? "Its parts are ordered or in stock." : `Order by ${monthName(turbine.order)}.`;
    const sentences = [turbine.visit === null
      ? "No visit is planned: replace parts when one fails."
      : `Replace ${turbine.work} in ${monthName(turbine.visit)}, for ${turbine.costText} ${data.unit}. ${order}`];
    if (turbine.overdue) sentences.push("This pinned work is overdue: its month has passed, and it is not in the log.");
    if (turbine.hold !== null) sentences.push(`It is on hold${turbine.hold && `: ${turbine.hold}`}.`);
    if (curve.best) {
      const range = curve.near[0] < curve.near[1] ? `; ${at(curve.near[0])} to ${at(curve.near[1])} is nearly as good` : "";
      sentences.push(`Of the months open to it, ${at(curve.best)} is the cheapest${range}.`);
    }
    if (turbine.moved) {
      const free = turbine.own === null ? "have no visit" : turbine.own === turbine.visit ? "replace other parts then" : `have its visit in ${monthName(turbine.own)}`;
      const all = turbine.limitsCost > turbine.moveCost ? `, and all limits together ${money(turbine.limitsCost)} ${data.unit}` : "";
      sentences.push(`Free of all limits it would ${free}.`,
        `T${data.limits[turbine.moved].slice(1)} adds ${money(turbine.moveCost)} ${data.unit} to its expected cost${all}.`);
      if (turbine.sharesCrane) sentences.push("Against that stands what it saves by sharing a crane.");
    }
    return sentences.join(" ");
  }

  function drawCurve(turbine, curve) {
    const [LEFT, RIGHT, TOP, BOTTOM] = [48, 470, 10, 216];
    const chart = byId("curve");
    const shape = (tag, attributes, text = "") => {
      const element = chart.appendChild(document.createElementNS(chart.namespaceURI, tag));
      for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
      element.textContent = text;
    };
    const months = Math.max(2, curve.extra.length * curve.step);
    const most = Math.max(curve.noVisit, ...curve.extra) || 1;
    const x = (month) => LEFT + ((RIGHT - LEFT) * (month - 1)) / (months - 1);
    const y = (cost) => BOTTOM - ((BOTTOM - TOP) * cost) / most;
    chart.replaceChildren();
    if (curve.best) shape("rect", { class: "near", x: x(curve.near[0]), width: x(curve.near[1]) - x(curve.near[0]), y: TOP, height: BOTTOM - TOP });
    const tick = [1, 2, 5].map((times) => times * 10 ** Math.floor(Math.log10(most / 2))).findLast((step) => step <= most / 2);
    for (let steps = 0; steps * tick <= most; steps++) {
      shape("path", { class: "grid", d: `M${LEFT} ${y(steps * tick)}H${RIGHT}` });
      shape("text", { x: LEFT - 5, y: y(steps * tick) + 4, "text-anchor": "end" }, money(steps * tick));
    }
    for (let month = ((12 - (data.month % 12)) % 12) + 1; month <= months; month += 12 * Math.ceil(months / 96)) {
      shape("text", { x: x(month), y: BOTTOM + 16, "text-anchor": "middle" }, (data.month + month - 1) / 12);
    }
    const point = (cost, place) => `${(curve.extra[place - 1] ?? null) === null ? "M" : "L"}${x(1 + place * curve.step)} ${y(cost)}h0.1`;
    shape("path", { class: "configured", d: `M${LEFT} ${y(curve.noVisit)}H${RIGHT}` });
    shape("path", { class: "planned", d: curve.extra.map((cost, place) => (cost === null ? "" : point(cost, place))).join("") });
    if (turbine.visit !== null) shape("path", { class: "observed", d: `M${x(turbine.visit - data.month + 1)} ${TOP}V${BOTTOM}` });
    if (curve.best) shape("circle", { cx: x(curve.best), cy: y(0), r: 5, "data-month": monthName(data.month + curve.best - 1) });
  }

  function showTurbine(id) {
    const turbine = (view.chosen = turbines.find((other) => other.id === id));
    const curve = turbine && data.curves[turbine.curve];
    byId("detail-title").textContent = turbine ? `${turbine.id}, ${turbine.farm}` : id;
    byId("detail-text").textContent = turbine ? describe(turbine, curve) : "This turbine is not among those listed on this page.";
    byId("detail-body").hidden = !curve;
    if (curve) {
      const body = byId("parts").tBodies[0];
      body.replaceChildren();
      for (const part of turbine.parts) {
        const row = add(body, "tr");
        const name = add(row, "td", `${part.name} `);
        if (part.alarmed) add(name, "span", "alarm", "tag");
        add(row, "td", part.age, "number");
        add(row, "td", data.ageSources[part.source], "wide");
        add(row, "td", percent(part.risk), "number");
        add(row, "td", turbine.visit === null ? "" : part.atVisit ? "replace" : "keep");
        add(row, "td", part.onSite ? "replace" : "keep");
      }
      drawCurve(turbine, curve);
    }
    listTurbines();
  }

  function change(settings) {
    Object.assign(view, { page: 0 }, settings);
    listTurbines();
  }

  for (const column of COLUMNS) {
    column.heading = add(byId("turbines").tHead.rows[0], "th", "", column.style);
    add(column.heading, "button", column.title).onclick = () =>
      change({ key: column.key, direction: view.key === column.key ? -view.direction : 1 });
  }
  for (const farm of [...new Set(data.turbines.farm)].sort(collator.compare)) add(byId("farm"), "option", farm).value = farm;
  for (const status of new Set(data.turbines.status)) add(byId("status"), "option", STATUS[status]).value = status;
  for (const id of ["search", "farm", "status"]) byId(id).oninput = () => change({});
  byId("back").onclick = () => change({ page: view.page - 1 });
  byId("on").onclick = () => change({ page: view.page + 1 });
  document.addEventListener("click", ({ target }) => {
    if (target.dataset?.turbine === undefined) return;
    showTurbine(target.dataset.turbine);
    byId("fleet").open = true;
    byId("detail").scrollIntoView({ block: "nearest" });
  });

  // Closed lists and further pages would not be printed.
  function setPrinting(printing) {
    for (const list of document.querySelectorAll("details")) list.open = printing;
    change({ rows: printing ? PRINTED_ROWS : PAGE_ROWS });
  }
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));

  showTurbine(turbines[0].id);
  document.body.dataset.ready = "true";
})();
