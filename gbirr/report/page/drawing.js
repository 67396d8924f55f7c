// Draws what sheet_data.py packed. A coordinate there counts `steps` from one limit to the other.

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}

function caption(text, x, y, anchor = "middle", extra = {}) {
  return shape("text", { x, y, "text-anchor": anchor, ...extra }, text);
}

function picture(width, height, ...children) {
  return shape("svg", { width, height, viewBox: `0 0 ${width} ${height}` }, ...children);
}

function heat(share) {
  const [from, to] = share < 0.5 ? [[59, 76, 192], [221, 221, 221]] : [[221, 221, 221], [180, 4, 38]];
  const part = share < 0.5 ? 2 * share : 2 * share - 1;
  return `rgb(${from.map((value, i) => Math.round(value + part * (to[i] - value)))})`;
}

function drawViews(sheet) {
  const views = sheet.views.map((view) => {
    const scale = Math.min(280 / view.size[1], 1000 / view.size[0]);
    const [width, height] = view.size.map((length) => length * scale);
    const discs = view.shades.map((shade, i) =>
      shape("circle", {
        cx: (view.x[i] / sheet.steps) * width,
        cy: (1 - view.y[i] / sheet.steps) * height,
        r: (sheet.disc * scale) / 2,
        fill: heat(shade / 20),
      }),
    );
    const atoms = shape("svg", { y: 18, width, height, stroke: "#444", "stroke-width": 0.4 }, discs);
    const title = caption(`${view.title}; ${view.size[0]} Å wide`, 0, 12, "start");
    return picture(Math.max(width, 240), height + 22, title, atoms);
  });
  if (!views.length) return ["The structure's file is damaged."];
  const bar = Array.from({ length: 20 }, (_, i) =>
    shape("rect", { y: 284 - 14 * i, width: 12, height: 14.5, fill: heat((i + 0.5) / 20) }),
  );
  const name = caption(sheet.colour, 0, 0, "middle", { transform: "translate(28 160) rotate(-90)" });
  return [...views, picture(50, 302, bar, name, caption(sheet.highest, 16, 28, "start"), caption(0, 16, 298, "start"))];
}

function ticks(low, high) {
  const rough = (high - low) / 5;
  const step = [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(rough))).find((k) => k >= rough);
  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(Number((n * step).toPrecision(6)));
  return values;
}

function drawSeries(style, colour, points) {
  if (style === "line" || style === "dash") {
    const dashes = style === "dash" ? "4 3" : "none";
    return [shape("polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-dasharray": dashes })];
  }
  return points.map(([x, y]) => {
    if (style === "square") return shape("rect", { x: x - 3, y: y - 3, width: 6, height: 6, fill: colour });
    if (style === "diamond") return shape("path", { d: `M${x} ${y - 4}l4 4l-4 4l-4 -4z`, fill: "none", stroke: colour });
    return shape("circle", { cx: x, cy: y, r: style === "dot" ? 1.7 : 3.5, fill: colour });
  });
}

function drawPanel({ words, limits, series }, steps) {
  const [width, height] = [218, 170];
  const [left, right, bottom, top] = limits;
  const marks = series.flatMap(([style, colour, , xs, ys]) =>
    drawSeries(style, colour, xs.map((x, i) => [(x / steps) * width, (1 - ys[i] / steps) * height])),
  );
  const legend = series.filter((each) => each[2]).map((each) => shape("tspan", { fill: each[1] }, ` ● ${each[2]}`));
  const frame = shape(
    "g",
    { transform: "translate(52 22)" },
    shape("svg", { width, height }, marks),
    shape("rect", { width, height, fill: "none", stroke: "#444" }),
    ticks(left, right).map((x) => caption(x, ((x - left) / (right - left)) * width, height + 13)),
    ticks(bottom, top).map((y) => caption(y, -4, ((top - y) / (top - bottom)) * height + 4, "end")),
    caption(words[1], width / 2, height + 28),
    caption(words[2], 0, 0, "middle", { transform: `translate(-38 ${height / 2}) rotate(-90)` }),
    shape("text", { x: width / 2, y: -7, "text-anchor": "middle" }, words[0], legend),
  );
  return picture(width + 62, height + 56, frame);
}
