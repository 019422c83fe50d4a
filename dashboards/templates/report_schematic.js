// The track schematic at one moment, read from the same spans as the charts.

const ROW_HEIGHT = 46;
const SIGNAL_HEIGHT = 8;
const LEAST_CELL = 64;

function svgElement(parent, name, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text) element.textContent = text;
  return parent.appendChild(element);
}

function barsAt(chart, time) {
  return unpacked(chart).bars.filter(({ start, end }) => start <= time && time < end);
}

function statesAt(chart, time) {
  const bars = barsAt(chart, time);
  return chart.lanes.map((_, lane) => {
    const here = bars.filter((bar) => bar.lane === lane);
    const shown = here.find(({ style }) => style !== "dense" && style !== "unknown")?.style;
    return {
      state: shown ?? (here.length ? "unknown" : "clear"),
      trains: here.map(({ label }) => label).filter(Boolean).join(", "),
    };
  });
}

// A layout too long for the page is shown in part: around the asset given, or else around a train.
function firstColumn(chart, states, columns, asset) {
  const { cells } = chart.schematic;
  const count = Math.max(...cells.map(([column]) => column)) + 1;
  const named = chart.lanes.findIndex((lane) => lane.asset === asset);
  const own = states.findIndex(({ trains }) => chart.train && trains.split(", ").includes(chart.train));
  const middle = [own, named, states.findIndex(({ state }) => state === "occupied")].find((index) => index >= 0);
  const first = middle === undefined ? (chart.firstColumn ?? 0) : cells[middle][0] - (columns >> 1);
  chart.firstColumn = Math.max(0, Math.min(first, count - columns));
  return chart.firstColumn;
}

function drawSchematic(parent, chart, signals, time, width, asset) {
  const { cells, links } = chart.schematic;
  const states = statesAt(chart, time);
  const count = Math.max(...cells.map(([column]) => column)) + 1;
  const widest = Math.max(LEAST_CELL, ...chart.lanes.map(({ label }) => Math.min(textWidth(label) + 20, 130)));
  const columns = Math.min(count, Math.floor(width / Math.min(widest, count > 16 ? Infinity : 44)));
  const first = firstColumn(chart, states, columns, asset);
  const cell = Math.min(width / columns, 180);
  const left = (index) => (cells[index][0] - first) * cell + 8;
  const rowHeight = ROW_HEIGHT + (chart.schematic.signals.length ? SIGNAL_HEIGHT : 0);
  const middle = (index) => cells[index][1] * rowHeight + 20;
  const height = (Math.max(...cells.map(([, row]) => row)) + 1) * rowHeight + (columns < count ? 14 : 0);
  const svg = svgElement(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "text-anchor": "middle" });

  for (const [from, to, oneWay] of links) {
    const [west, east] = left(from) <= left(to) ? [from, to] : [to, from];
    const ends = { x1: left(west) + cell - 16, y1: middle(west), x2: left(east), y2: middle(east) };
    svgElement(svg, "line", ends);
    const [x, y] = [(ends.x1 + ends.x2) / 2, (ends.y1 + ends.y2) / 2];
    const angle = (Math.atan2(ends.y2 - ends.y1, ends.x2 - ends.x1) * 180) / Math.PI + (west === from ? 0 : 180);
    if (oneWay) svgElement(svg, "path", { d: "M-2-3L2 0L-2 3", fill: "none", stroke: "currentColor", transform: `translate(${x} ${y}) rotate(${angle})` });
  }
  const aspects = signals ? barsAt(signals, time) : [];
  chart.lanes.forEach(({ label }, index) => {
    if (left(index) < 0 || left(index) > width) return;
    const { state, trains } = states[index];
    const [x, y] = [left(index) + cell / 2 - 8, middle(index)];
    const group = svgElement(svg, "g", { "data-section": label, "data-state": state });
    const flags = chart.schematic.signals
      .filter(([, guarded]) => guarded === index)
      .map(([name]) => `⚑${aspects.find(({ lane }) => signals.lanes[lane].key === name)?.label ?? "?"}`);
    svgElement(group, "title", {}, `${label}: ${state} ${trains}`);
    svgElement(group, "rect", { class: state, x: left(index), y: y - 4, width: cell - 16, height: 8 });
    svgElement(group, "text", { x, y: y + 17 }, shortened(label, cell - 4));
    svgElement(group, "text", { x, y: y + 29 }, shortened(flags.join(" "), cell * 1.6));
    svgElement(group, "text", { x, y: y - 8, class: "trains" }, shortened(trains, cell - 4));
  });
  if (columns < count) svgElement(svg, "text", { x: width / 2, y: height - 2 }, `Only some of the ${cells.length} sections fit. The view follows the train or finding.`);
}
