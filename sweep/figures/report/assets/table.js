// The sortable table, and its download in the columns of `sweep table --csv`.

const PAGE_ROWS = 20;

/** A spreadsheet would run text that starts like a formula. An apostrophe keeps it text. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const inert = /^ *[=+\-@\t\r\n]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function downloadCsv(rows) {
  const [names, measured] = [Object.keys(parameters), Object.keys(metrics)];
  const cells = (row) => [
    data.instances[row],
    ...names.map((name) => valueOf(name, row)),
    ...measured.map((name) => metrics[name].values[row]),
  ];
  const lines = [["instance", ...names, ...measured], ...rows.map(cells)];
  const text = lines.map((line) => `${line.map(csvCell).join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  element("a", { href, download: "instances.csv" }).click();
}

function tableColumns() {
  const ofAxis = (name) => ({
    name,
    label: parameters[name].label,
    className: isNumeric(name) ? "" : "text",
    key: (row) => valueOf(name, row),
    text: (row) => (applies(name, row) ? textOf(name, row) : "–"),
  });
  const ofMetric = ([name, { label, unit, values }]) => ({
    name,
    label,
    key: (row) => values[row] ?? -Infinity,
    text: (row) =>
      values[row] === null ? "–" : number(values[row], unit === data.currency ? 0 : 1),
  });
  const instance = (row) => data.instances[row];
  const telling = Object.entries(metrics).filter(([, metric]) => metric.applies);
  return [
    { name: "instance", label: "No.", key: instance, text: instance },
    ...data.axes.map(ofAxis),
    ...telling.map(ofMetric),
  ];
}

/** Returns a function to call when the explorer's slice has changed. */
function showTable(rowsOfSlice) {
  const columns = tableColumns();
  const { tHead, tBodies } = byId("instances");
  let [sorted, direction, page, rows] = [columns[0], 1, 0, allRows];

  const button = (properties, text, onclick) => element("button", { ...properties, onclick }, text);
  const heads = columns.map((column) =>
    element(
      "th",
      { className: column.className ?? "", scope: "col" },
      button({ name: column.name }, column.label, () => {
        [sorted, direction] = [column, column === sorted ? -direction : 1];
        refresh();
      }),
    ),
  );
  tHead.append(element("tr", {}, ...heads));

  const onlySlice = element("input", { type: "checkbox", name: "slice", autocomplete: "off" });
  onlySlice.onchange = refresh;
  if (rowsOfSlice)
    byId("table-controls").append(
      element("label", {}, onlySlice, "Only the slice chosen in Explore"),
    );
  byId("table-controls").append(
    button({ id: "download", className: "last" }, "Download CSV", () => downloadCsv(rows)),
  );
  const [previous, next] = [
    ["Previous", -1],
    ["Next", 1],
  ].map(([text, step]) => button({}, text, () => turnTo(page + step)));
  const count = element("span", { id: "table-count" });
  byId("table-pages").append(previous, next, count);

  function turnTo(wanted) {
    page = wanted;
    const [first, end] = [page * PAGE_ROWS, Math.min((page + 1) * PAGE_ROWS, rows.length)];
    const cell = (row) => (column) =>
      element("td", { className: column.className ?? "" }, String(column.text(row)));
    tBodies[0].replaceChildren(
      ...rows.slice(first, end).map((row) => element("tr", {}, ...columns.map(cell(row)))),
    );
    [previous.disabled, next.disabled] = [page === 0, end === rows.length];
    count.textContent = `${number(first + 1)} to ${number(end)} of ${number(rows.length)}`;
  }

  function refresh() {
    const { key } = sorted;
    const order = (a, b) => direction * ((key(a) > key(b)) - (key(a) < key(b)));
    rows = (onlySlice.checked ? rowsOfSlice() : allRows).toSorted(order);
    heads.forEach((head, n) => {
      head.ariaSort = columns[n] !== sorted ? null : direction > 0 ? "ascending" : "descending";
    });
    turnTo(0);
  }
  refresh();
  return () => onlySlice.checked && refresh();
}
