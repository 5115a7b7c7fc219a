// The distributions of SNR and rate, the load on each station, and coverage against the number of stations.

// Plotly would put ticks between the whole numbers of a short axis.
const countAxis = (text, highest, more) =>
  fixedAxis(text, { rangemode: 'tozero', tickformat: ',d', ...(highest < 8 && { dtick: 1 }), ...more });

// Bars `size` wide, with an edge at `origin`.
function histogram(values, origin, size, worded) {
  const counts = new Map();
  for (const value of values) {
    const start = origin + size * Math.floor((value - origin) / size);
    counts.set(start, (counts.get(start) ?? 0) + 1);
  }
  return {
    type: 'bar',
    x: [...counts.keys()].map((start) => start + size / 2),
    y: [...counts.values()],
    width: 0.9 * size,
    marker: { color: ACCENT },
    hovertext: [...counts].map(([start, links]) => `${count(links, 'link')} from ${worded(start)} to ${worded(start + size)}`),
  };
}

function drawSnr() {
  const snr = users.snr_db.filter((value) => value !== null);
  const needed = +(plan.min_snr_db + plan.margin_db).toFixed(2);
  const bars = histogram(snr, needed, most(snr) - needed > 12 ? 1 : 0.5, decibels);
  return plot('snr', [bars], {
    xaxis: fixedAxis('SNR, dB', { range: [Math.min(least(snr), needed) - 1.5, Math.max(most(snr), needed) + 2] }),
    yaxis: countAxis('links', most(bars.y)),
    shapes: [upright(needed, plan.uncovered_colour, 'dash')],
    annotations: [overhead(needed, `needed${plan.margin_db ? ', with the margin' : ''}: ${needed} dB`, plan.uncovered_colour, 'left')],
  });
}

function drawRates() {
  const rates = users.rate_mbit_per_s.filter((value) => value !== null);
  const fastest = Math.max(most(rates), 1);
  const size = [1, 2, 5, 10].map((step) => step * 10 ** Math.floor(Math.log10(fastest / 50))).find((step) => step >= fastest / 50);
  const bars = histogram(rates, 0, size, megabits);
  return plot('rates', [bars], {
    xaxis: fixedAxis('rate, Mbit/s', { range: [0, fastest + 2 * size], tickformat: ',' }),
    yaxis: countAxis('links', most(bars.y)),
  });
}

function drawLoads() {
  const fullness = (station) => Math.max(stations.airtime_percent[station] / 100, uplinkShare(station));
  const cells = (station) => [
    stationCell(station),
    userCount(station),
    String(stations.channel[station] ?? '–'),
    isRelay(station) ? '–' : fixed(stations.airtime_percent[station], 0, '%'),
    stations.uplink[station] ?? '–',
    stations.uplink[station] ? uplinkLoad(station) : '–',
  ];
  const network = [...allStations].sort((a, b) => fullness(b) - fullness(a));
  byId('loads').append(pagedList(['Station', areas ? 'Serves' : 'Users', 'Channel', 'Airtime', 'Uplink to', 'Uplink load'], network, cells, 8));
}

function drawCurve() {
  const total = allUsers.length;
  const sizes = [[0, 0, 0], ...plan.curve];
  const weighted = users.weight.some((weight) => weight !== users.weight[0]);
  const covered = users.covered.filter(Boolean).length;
  const curve = {
    name: 'found by the search',
    x: sizes.map((size) => size[0]),
    y: sizes.map((size) => size[1]),
    mode: sizes.length > 40 ? 'lines' : 'lines+markers',
    line: { color: ACCENT },
    showlegend: sizes.length > 1,
    hovertext: sizes.map(
      ([network, served, weight]) =>
        `${count(network, 'station')}: ${count(served, 'user')}${weighted ? `, of weight ${whole(weight)}` : ''}`,
    ),
  };
  const own = {
    name: 'this plan',
    x: [allStations.length],
    y: [covered],
    mode: 'markers',
    marker: { size: 13, color: '#e08a00', line: { color: INK, width: 1 } },
    hovertext: `This plan: ${count(covered, 'user')} with ${count(allStations.length, 'station')}`,
  };
  const line = { color: '#8496ab', width: 1, dash: 'dot' };
  return plot('curve', [curve, own], {
    xaxis: countAxis('stations', Math.max(sizes.length - 1, allStations.length)),
    yaxis: countAxis('users covered', total, { range: [0, 1.12 * total] }),
    shapes: [{ type: 'line', xref: 'paper', x0: 0, x1: 1, y0: total, y1: total, line }],
    annotations: [{ xref: 'paper', x: 0, y: total, yanchor: 'bottom', text: `all ${whole(total)}`, showarrow: false }],
    ...LEGEND_ABOVE,
  });
}
