"use strict";
// Users' text reaches the page through textContent, and reaches Plotly through plain().
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const byId = (id) => document.getElementById(id);
  const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
  const STATUS = { planned: "visit planned", no_visit: "no visit", past_end_of_life: "past end of life", not_commissioned: "not commissioned" };
  const [BLUE, ORANGE, GREY] = ["#1f6796", "#c8601a", "#6b7880"];
  const [PAGE_ROWS, PRINTED_ROWS] = [15, 500];

  const monthName = (month) => (month === null ? "" : `${MONTHS[month % 12]} ${Math.floor(month / 12)}`);
  const monthDate = (month) => `${Math.floor(month / 12)}-${String((month % 12) + 1).padStart(2, "0")}-01`;
  const money = (amount) =>
    amount === null ? "" : amount.toLocaleString("en", Math.abs(amount) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  const percent = (perMille) => (perMille === null ? "" : perMille < 5 ? "under 1%" : perMille >= 995 ? "over 99%" : `${Math.round(perMille / 10)}%`);
  const plain = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const unit = plain(data.unit);

  function add(parent, tag, text, className) {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text ?? "";
    if (className) element.className = className;
    return element;
  }

  function draw(id, traces, layout) {
    const axis = { automargin: true, fixedrange: true, gridcolor: "#e8ecef", zeroline: false };
    Plotly.react(id, traces, {
      margin: { l: 10, r: 12, t: 10, b: 10 },
      font: { family: "system-ui, sans-serif", size: 12, color: "#1c2a33" },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      ...layout,
      xaxis: { ...axis, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    }, { displayModeBar: false, responsive: true });
  }

  function drawTimeline() {
    const rows = data.timeline.map(([farm, month, visits, cost, crane]) => ({ farm, month, visits, cost, crane }));
    const farms = [...new Set(rows.map((row) => row.farm))];
    const most = Math.max(4, ...rows.map((row) => row.visits));
    const narrow = byId("timeline").clientWidth < 560;
    const longest = narrow ? 12 : 30;
    byId("timeline").style.height = `${60 + (farms.length > 8 ? 26 : 42) * farms.length}px`;
    draw("timeline", [{
      x: rows.map((row) => monthDate(row.month)),
      y: rows.map((row) => farms.indexOf(row.farm)),
      mode: narrow || most > 99 ? "markers" : "markers+text",
      text: rows.map((row) => row.visits),
      textfont: { color: "#fff", size: 11 },
      hoverinfo: "text",
      hovertext: rows.map((row) =>
        `${plain(row.farm)}, ${monthName(row.month)}<br>Visits: ${row.visits}, for ${money(row.cost)} ${unit}` +
        (row.crane ? `<br>Crane: ${money(row.crane)} ${unit}` : "")),
      marker: {
        size: rows.map((row) => (narrow ? 4 : 11) + (narrow ? 9 : 16) * Math.sqrt(row.visits / most)),
        symbol: rows.map((row) => (row.crane ? "diamond" : "circle")),
        color: rows.map((row) => (row.crane ? ORANGE : BLUE)),
        opacity: 0.92,
      },
    }], {
      xaxis: { type: "date", range: [monthDate(data.month - 1), monthDate(data.month + 36)] },
      yaxis: {
        range: [farms.length - 0.5, -0.5],
        tickvals: farms.map((_, place) => place),
        ticktext: farms.map((farm) => plain(farm.length > longest ? `${farm.slice(0, longest - 1)}…` : farm)),
      },
    });
  }

  function drawForecast() {
    const x = data.budget.map((row) => (row.months < 12 ? `${row.year}<br>${row.months} mo.` : String(row.year)));
    const column = (name) => data.budget.map((row) => row[name]);
    const xaxis = { type: "category", showgrid: false, tickangle: 0 };
    // Bars, since a line would join part-years to whole ones as if costs rose and fell.
    draw("budget", [
      { x, base: column("p10_cost"), y: data.budget.map((row) => row.p90_cost - row.p10_cost), type: "bar", name: "P10 to P90", marker: { color: "#c5dbea" }, width: 0.55, hoverinfo: "skip" },
      { x, y: column("mean_cost"), mode: "markers", name: "expected", marker: { color: BLUE, size: 11 } },
      { x, y: column("run_to_failure_mean_cost"), mode: "markers", name: "run to failure", marker: { color: ORANGE, size: 10, symbol: "x-thin", line: { color: ORANGE, width: 2 } } },
    ], { xaxis, yaxis: { title: { text: unit }, rangemode: "tozero", tickformat: ",~f", hoverformat: ",.2r" }, hovermode: "x unified" });
    draw("spending", Object.entries(data.spending).map(([key, name]) => ({ x, y: column(key), type: "bar", name })), {
      xaxis, yaxis: { title: { text: unit }, tickformat: ",~f", hoverformat: ",.2r" }, barmode: "stack",
      colorway: [BLUE, "#6fb1d6", ORANGE, "#e9b64d"],
    });
    draw("spares", data.spares.map((part) => ({
      x, y: part.failures.map((failures, place) => failures + part.preventive[place]), type: "bar", name: plain(part.component),
    })), {
      xaxis, yaxis: { title: { text: "parts" }, hoverformat: ",.2r" }, showlegend: true,
      colorway: [BLUE, "#6fb1d6", ORANGE, "#e9b64d", "#4c9a6f", "#8c6bb1", GREY],
    });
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
    { key: "order", title: "Order by", style: "wide tight", show: (month, turbine) => monthName(month) || (turbine.visit === null ? "" : "ordered") },
    { key: "work", title: "Replace", style: "wide" },
    { key: "cost", title: `Cost, ${data.unit}`, style: "number", show: (_, turbine) => turbine.costText },
    { key: "risk", title: "Highest risk in 12 months", style: "number", show: percent },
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
    const date = (months) => monthDate(data.month + months - 1);
    const x = curve.extra.map((_, place) => date(1 + place * curve.step));
    const traces = [
      { x, y: curve.extra, mode: "lines+markers", name: "visit", line: { color: BLUE }, marker: { size: 3 } },
      { x: [x[0], x.at(-1)], y: [curve.noVisit, curve.noVisit], mode: "lines", name: "no visit", line: { color: GREY, dash: "dash" } },
    ];
    const tall = { yref: "paper", y0: 0, y1: 1 };
    const shapes = [];
    if (curve.best) {
      traces.push({ x: [date(curve.best)], y: [0], mode: "markers", name: "best", marker: { color: "#1b7048", size: 11 } });
      shapes.push({ ...tall, type: "rect", x0: date(curve.near[0]), x1: date(curve.near[1]), fillcolor: "#dff0e6", line: { width: 0 }, layer: "below" });
    }
    if (turbine.visit !== null) {
      const planned = monthDate(turbine.visit);
      shapes.push({ ...tall, type: "line", x0: planned, x1: planned, line: { color: ORANGE, width: 2 }, name: "planned", showlegend: true });
    }
    draw("curve", traces, { shapes, xaxis: { type: "date", hoverformat: "%b %Y" }, yaxis: { title: { text: `extra cost, ${unit}` } } });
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
    byId("detail").scrollIntoView({ block: "nearest" });
  });

  // Plotly does not notice the paper's width, and closed lists and further pages would not be printed.
  const PRINT_WIDTH = 680;
  function setPrinting(printing) {
    for (const list of document.querySelectorAll("details")) list.open = printing;
    change({ rows: printing ? PRINTED_ROWS : PAGE_ROWS });
    for (const chart of document.querySelectorAll(".js-plotly-plot")) {
      Plotly.relayout(chart, { width: printing ? PRINT_WIDTH : null, autosize: !printing });
    }
  }
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));

  if (data.timeline.length) drawTimeline();
  if (data.budget.length) drawForecast();
  showTurbine(turbines[0].id);
  document.body.dataset.ready = "true";
})();
