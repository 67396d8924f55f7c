// The table, the trends' points and the sheet. A user's words only ever become text nodes.

const find = (selector) => document.querySelector(selector);
const content = JSON.parse(find("#content").textContent);
const place = Object.fromEntries(content.columns.map(([key], i) => [key, i]));
const PAGE = 200;
const REACH_PX = 14;
const collator = new Intl.Collator("en", { numeric: true });
const order = { column: null, sign: 1 };

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function text(row, column) {
  const [value, decimals] = [content.rows[row][column], content.columns[column]?.[2]];
  if (value === null || value === undefined) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return decimals === null ? String(value) : value.toFixed(decimals);
}

const title = (row) => [text(row, place.name), text(row, place.label)].filter(Boolean).join(": ");
const shownColumns = [...Array(content.shown).keys()];
const className = (column) => (content.columns[column][2] === null ? "" : "number");
const searchable = content.rows.map((_, row) =>
  [...shownColumns, place.id].map((column) => text(row, column)).join(" ").toLowerCase(),
);

function compare(first, second) {
  const [a, b] = [first, second].map((row) => text(row, order.column));
  if (!a || !b) return !a - !b;
  return order.sign * (Number.isNaN(a - b) ? collator.compare(a, b) : a - b);
}

function showRows(most = PAGE) {
  // Σ5 must not find Σ51.
  const words = find("#words").value.toLowerCase().split(/\s+/).map((word) => word.replace(/^σ\d+$/, "$& "));
  const family = find("#family").value;
  const rows = (content.matters[find("#matter").value] ?? [...content.rows.keys()]).filter(
    (row) => (!family || text(row, place.family) === family) && words.every((word) => searchable[row].includes(word)),
  );
  if (order.column !== null) rows.sort(compare);
  const lines = rows.slice(0, most).map((row) =>
    element(
      "tr",
      { tabIndex: 0, onclick: () => openSheet(row), onkeyup: (event) => event.key === "Enter" && openSheet(row) },
      ...shownColumns.map((column) => element("td", { className: className(column) }, text(row, column))),
    ),
  );
  find("tbody").replaceChildren(...lines);
  find("#count").textContent = `${rows.length} of ${content.rows.length}`;
  Object.assign(find("#more"), { hidden: rows.length <= most, onclick: () => showRows(most + 5 * PAGE) });
}

function sortBy(column) {
  Object.assign(order, { column, sign: order.column === column ? -order.sign : 1 });
  document.querySelectorAll("#boundaries th").forEach((heading, i) => {
    heading.setAttribute("aria-sort", i !== column ? "none" : order.sign > 0 ? "ascending" : "descending");
  });
  showRows();
}

function unpacked(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function structureLink(row) {
  const id = text(row, place.id);
  if (!content.structures[id]) {
    const href = `${text(row, place.folder)}/structure.extxyz`;
    return [element("a", { href }, "structure.extxyz"), " (in the campaign's folder, beside this report)"];
  }
  const href = URL.createObjectURL(await unpacked(content.structures[id]).blob());
  return [element("a", { href, download: `${id}.extxyz` }, "Save the structure (extended XYZ)")];
}

async function openSheet(row) {
  const packed = content.sheets[text(row, place.id)];
  const sheet = packed && (await unpacked(packed).json());
  const facts = content.columns
    .map(([, heading], column) => [heading, text(row, column)])
    .filter(([, value], column) => value && column !== place.name && column !== place.label)
    .map(([heading, value]) => element("div", {}, element("dt", {}, heading), element("dd", {}, value)));
  find("#sheet h2").textContent = title(row);
  find("#structure").replaceChildren(...(sheet ? await structureLink(row) : ["No structure has been found."]));
  find("#views").replaceChildren(...(sheet ? drawViews(sheet) : []));
  find("#panels").replaceChildren(...(sheet ? sheet.panels.map((panel) => drawPanel(panel, sheet.steps)) : []));
  find("#sheet dl").replaceChildren(...facts);
  if (!find("#sheet").open) find("#sheet").showModal();
}

function follow(figure, points) {
  const cursor = figure.querySelector(".cursor");
  function nearest(event) {
    const box = figure.getBoundingClientRect();
    const apart = ([x, y]) => Math.hypot(box.left + x * box.width - event.clientX, box.top + y * box.height - event.clientY);
    return points.filter((point) => apart(point) < REACH_PX).sort((a, b) => apart(a) - apart(b))[0];
  }
  figure.onmousemove = (event) => {
    const point = nearest(event);
    cursor.hidden = !point;
    figure.title = point ? title(point[2]) : "";
    figure.style.cursor = point ? "pointer" : "";
    if (point) Object.assign(cursor.style, { left: `${100 * point[0]}%`, top: `${100 * point[1]}%` });
  };
  figure.onmouseleave = () => (cursor.hidden = true);
  figure.onclick = (event) => nearest(event) && openSheet(nearest(event)[2]);
}

const headings = shownColumns.map((column) =>
  element(
    "th",
    { className: className(column), title: content.columns[column][3] },
    element("button", { type: "button", onclick: () => sortBy(column) }, content.columns[column][1]),
  ),
);
find("thead").append(element("tr", {}, ...headings));
Object.assign(find("#boundaries form"), { oninput: () => showRows(), onsubmit: () => false });
for (const button of document.querySelectorAll("[data-matter]")) {
  button.onclick = () => {
    find("#boundaries form").reset();
    find("#matter").value = button.dataset.matter;
    showRows();
    find("#boundaries").scrollIntoView();
  };
}
find("#copy").onclick = () => {
  getSelection().selectAllChildren(find("#paper"));
  navigator.clipboard?.writeText(find("#paper").innerText).then(() => (find("#copy").textContent = "Copied"));
};
document.querySelectorAll("figure").forEach((figure, i) => follow(figure, content.points[i]));
showRows();
