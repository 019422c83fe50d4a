// What is particular to one protocol: cab dropouts, logic boundaries and handshakes.

const MOST_TRAINS = 12;
const MOST_PLACES = 14;

function drawDropouts(selection) {
  const lines = selection.lines.filter((line) => line.dropouts);
  const groups = lines.flatMap((line) => line.dropouts.groups.map((group) => ({ ...group, line, indices: selection.indices(group) })))
    .filter((group) => group.indices.length && (selection.hasName(group.train) || selection.hasName(group.place)));
  if (!showSection("#dropouts", selection.hasProtocol("cab") && groups.length)) return;
  const [all, blanked] = [() => true, (group, i) => !group.held[i]].map((test) => countDropouts(groups, test));
  fill("#dropouts .summary", `${whole(all)} in the period, of which ${blanked ? whole(blanked) : "none"} blanked the aspect`);
  const cut = mostOf(lines.map((line) => line.dropouts.left_out_to));
  fill("#dropouts .limits", cut !== null && cut >= selection.from && element("b", `The page has no room for the dropouts up to ${dayText(cut)}.`));
  plotLengths(groups, lines);
  const onlyLong = find("#dropouts input");
  onlyLong.onchange = () => plotPlaces(groups, selection, (group, i) => !onlyLong.checked || group.long[i]);
  onlyLong.onchange();
}

function countDropouts(groups, test) {
  let count = 0;
  for (const group of groups) for (const i of group.indices) if (test(group, i)) count += group.count[i];
  return count;
}

function plotLengths(groups, lines) {
  const step = mostOf(lines.map((line) => line.dropouts.bin_ms));
  const { bins } = lines[0].dropouts;
  const counts = [Array(bins).fill(0), Array(bins).fill(0)];
  for (const { indices, held, bin, count, line } of groups) {
    for (const i of indices) counts[held[i]][bin[i] === bins - 1 ? bin[i] : Math.floor((bin[i] * line.dropouts.bin_ms) / step)] += count[i];
  }
  const span = (bin) => (bin === bins - 1 ? `${bin * step} ms or more` : `${bin * step} to ${(bin + 1) * step} ms`);
  const bars = (y, name, marker) => ({
    type: "bar", x: y.map((_, bin) => (bin + 0.5) * step), y, name, marker, width: step * 0.9,
    hoverinfo: "text", hovertext: y.map((count, bin) => `${span(bin)}: ${whole(count)} ${name}`),
  });
  const { BLUE, AMBER } = data.look.colours;
  const limits = [...new Set(lines.map((line) => line.dropouts.limit_ms))];
  const highest = mostOf(counts[0].map((count, bin) => count + counts[1][bin]));
  const ticks = [0, 5, 10, 15, 20, 25, bins - 0.5];
  plot(chartsIn("#dropouts")[0], [
    bars(counts[1], "ridden through", { color: BLUE }),
    bars(counts[0], "blanked", { color: AMBER, pattern: { shape: "/", size: 5, solidity: 0.7 } }),
  ], {
    height: 260, barmode: "stack", showlegend: true, margin: { l: 52, r: 24, t: 24, b: 30 },
    legend: { ...data.look.layout.legend, traceorder: "normal" },
    xaxis: { range: [0, bins * step], tickvals: ticks.map((bin) => bin * step), ticktext: [...ticks.slice(0, -1).map((bin) => `${bin * step} ms`), "longer"], showgrid: false },
    // The few long dropouts matter most, and would vanish beside the many short ones.
    yaxis: { type: "log", dtick: 1, tickformat: ",d", range: [-0.3, Math.log10(highest) + 0.3] },
    ...withLimits(limits.map((limit) => limitLine("x", limit, ` ride-through limit, ${limit} ms`))),
  });
}

function plotPlaces(groups, selection, test) {
  const prefix = (group) => (selection.lines.length > 1 ? `${shortened(group.line.name, 12)} · ` : "");
  const cells = groups.map((group) => ({
    group, count: countDropouts([group], test),
    train: prefix(group) + shortened(group.train, 16), place: prefix(group) + shortened(group.place ?? "unknown", 16),
  }));
  const heaviest = (side, most) => [...groupBy(cells, (cell) => `${data.lines.indexOf(cell.group.line)} ${cell.group[side]}`).values()]
    .map((own) => ({ name: own[0][side], cells: new Set(own), total: sumOf(own.map((cell) => cell.count)), group: own[0].group }))
    .sort((a, b) => b.total - a.total).slice(0, most);
  const [trains, places] = [heaviest("train", MOST_TRAINS), heaviest("place", MOST_PLACES)];
  const z = trains.map((train) => places.map((place) => [...train.cells].find((cell) => place.cells.has(cell))?.count || null));
  const axis = (items, text) => ({ tickvals: items.map((_, i) => i), ticktext: items.map(text), showgrid: false, showline: false, automargin: true });
  const { GRID, BLUE } = data.look.colours;
  plot(chartsIn("#dropouts")[1], [{
    type: "heatmap", z, zmin: 0, colorscale: [[0, GRID], [1, BLUE]], showscale: false, xgap: 2, ygap: 2, hoverongaps: false,
    text: z.map((row) => row.map((count) => (count ? `${count}` : ""))), texttemplate: "%{text}", textfont: { size: 11 }, hoverinfo: "text",
    hovertext: z.map((row, y) => row.map((count, x) => `Train ${asText(trains[y].name)} at ${asText(places[x].name)}: ${whole(count)}`)),
  }], {
    height: Math.max(260, 90 + 20 * trains.length), margin: { l: 40, r: 16, t: 24, b: 30 },
    xaxis: { ...axis(places, (place) => asText(place.name)), range: [-0.5, places.length - 0.5] },
    yaxis: { ...axis(trains, (train) => `${asText(train.name)} (${whole(train.total)})`), range: [trains.length - 0.5, -0.5], ticklabelstandoff: 4 },
  }, ({ y }) => openAsset(trains[y].group.line.assetOf("train", trains[y].group.train), selection));
}

function drawBoundaries(selection) {
  const rows = selection.rows("boundaries").filter((row) => selection.indices(row).length).map((row) => {
    const values = (column) => selection.values(row, column);
    return { ...row, values, nearest: leastOf(values("nearest_margin_bits")), name: `${row.circuit_left} → ${assetLabel(row.owner, selection)}` };
  });
  if (!showSection("#boundaries", selection.hasProtocol("telegram") && rows.length)) return;
  rows.sort((a, b) => (a.nearest ?? 1e9) - (b.nearest ?? 1e9));
  const total = (column) => (row) => whole(sumOf(row.values(column)));
  paged("#boundaries .rows", rows, 5, (shown) => {
    [["last_phase_bits", "in step"], ["nearest_margin_bits", "accepted"]].forEach(([column, atZero], index) => {
      const traces = shown.map((row, i) => dayTrace(row.values("day"), row.values(column), row.name, "bits", seriesStyle(i)));
      const bits = [0, ...traces.flatMap((trace) => trace.y)];
      const room = Math.max(2, (mostOf(bits) - leastOf(bits)) / 8);
      plot(chartsIn("#boundaries")[index], traces, {
        height: 200, showlegend: true, margin: { l: 60, r: 16, t: 24, b: 26 }, xaxis: dayAxis(selection.from, selection.to, 7),
        yaxis: { ticksuffix: " bits", range: [leastOf(bits) - room, mostOf(bits) + room], tickformat: "d", nticks: 5 },
        ...withLimits([limitLine("y", 0, atZero)]),
      });
    });
    return table([
      ["Boundary", (row) => [`${row.circuit_left} → `, ...assetLink(row.owner, selection), !row.logic_boundary && muted(" (not listed as a logic boundary)")]],
      ["Crossings", total("crossed"), "number"],
      ["Last phase", (row) => `${row.values("last_phase_bits").at(-1)} bits`, "number"],
      ["Nearest to in step", (row) => plural(leastOf(row.values("nearest_phase_bits")), "bit"), "number"],
      ["Mixed frames", total("mixed"), "number"],
      ["Nearest to accepted", (row) => (row.nearest === null ? muted("none was mixed") : plural(row.nearest, "bit")), "number"],
      ["Accepted merges", (row) => [row.values("accepted").some(Boolean) && element("span.severity.critical", "◆ "), total("accepted")(row)], "number"],
    ], shown);
  });
}

function handshakeSums(cells) {
  const total = (value) => sumOf(cells.map(([row, i]) => value(row, i)));
  const [exchanges, complete, retries] = ["exchanges", "complete", "retries"].map((name) => total((row, i) => row[name][i]));
  return {
    exchanges, retries, unfinished: exchanges - complete,
    mean: ratio(total((row, i) => row.mean_ms[i] * row.complete[i]), complete),
    longest: mostOf(cells.map(([row, i]) => row.longest_ms[i])),
  };
}

function drawHandshakes(selection) {
  const cellsOf = (row) => selection.indices(row).map((i) => [row, i]);
  const rows = selection.rows("handshakes").map((row) => ({ row, ...handshakeSums(cellsOf(row)) })).filter((row) => row.exchanges);
  if (!showSection("#handshakes", selection.hasProtocol("numbering") && rows.length)) return;
  rows.sort((a, b) => (b.retries + b.unfinished) / b.exchanges - (a.retries + a.unfinished) / a.exchanges);
  paged("#handshakes .rows", rows, 5, (shown) => table([
    ["Station", ({ row }) => assetLink(row.owner, selection)],
    ["Link", ({ row }) => row.link],
    ["Exchanges", (row) => whole(row.exchanges), "number"],
    ["Not completed", (row) => whole(row.unfinished), "number"],
    ["Retries", (row) => whole(row.retries), "number"],
    ["Mean time", (row) => seconds(row.mean), "number"],
    ["Longest", (row) => seconds(row.longest), "number"],
  ], shown));

  const byDay = [...groupBy(rows.flatMap(({ row }) => cellsOf(row)), ([row, i]) => row.day[i])].sort(([a], [b]) => a - b);
  const [days, sums] = [byDay.map(([day]) => day), byDay.map(([, cells]) => handshakeSums(cells))];
  const layout = () => ({ height: 200, showlegend: true, margin: { l: 52, r: 16, t: 24, b: 26 }, xaxis: dayAxis(selection.from, selection.to, 7) });
  const times = ["mean", "longest"].map((name, i) =>
    dayTrace(days, sums.map((day) => day[name] && day[name] / 1000), name, "s", seriesStyle(i)));
  plot(chartsIn("#handshakes")[0], times, { ...layout(), yaxis: { ticksuffix: " s", rangemode: "tozero" } });
  const bars = (column, name, marker) => ({
    type: "bar", x: days, y: sums.map((day) => day[column]), name, marker, width: 0.8,
    hoverinfo: "text", hovertext: sums.map((day, i) => `${dayText(days[i])}: ${day[column]} ${name} in ${plural(day.exchanges, "exchange")}`),
  });
  const { BLUE, AMBER } = data.look.colours;
  plot(chartsIn("#handshakes")[1], [
    bars("retries", "retries", { color: BLUE }),
    bars("unfinished", "not completed", { color: AMBER, pattern: { shape: "/", size: 5, solidity: 0.7 } }),
  ], { ...layout(), barmode: "stack", yaxis: countAxis(mostOf(sums.map((day) => day.retries + day.unfinished))) });
}
