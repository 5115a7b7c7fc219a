// The SNR distribution, and coverage against fleet size.

function rule(x, text, colour) {
  return {
    shapes: [
      { type: 'line', x0: x, x1: x, yref: 'paper', y0: 0, y1: 1, line: { color: colour, width: 1.5, dash: 'dash' } },
    ],
    annotations: [
      { x, yref: 'paper', y: 1, yanchor: 'bottom', xanchor: 'left', text, showarrow: false, font: { color: colour } },
    ],
  };
}

// Plotly would put ticks between the whole numbers of a short axis.
const countAxis = (text, highest, more) =>
  fixedAxis(text, { rangemode: 'tozero', tickformat: ',d', ...(highest < 8 && { dtick: 1 }), ...more });

function drawSnr() {
  const snr = users.snr_db.filter((value) => value !== null);
  const size = most(snr) - plan.min_snr_db > 12 ? 1 : 0.5;
  const counts = new Map();
  for (const value of snr) {
    const bin = Math.floor((value - plan.min_snr_db) / size);
    counts.set(bin, (counts.get(bin) ?? 0) + 1);
  }
  const starts = [...counts.keys()].map((bin) => plan.min_snr_db + bin * size);
  const links = [...counts.values()];
  const bars = {
    type: 'bar',
    x: starts.map((start) => start + size / 2),
    y: links,
    width: 0.9 * size,
    marker: { color: ACCENT },
    hoverinfo: 'text',
    hovertext: starts.map(
      (start, n) => `${count(links[n], 'link')} from ${start.toFixed(1)} to ${decibels(start + size)}`,
    ),
  };
  return plot('snr', [bars], {
    xaxis: fixedAxis('SNR, dB', {
      range: [Math.min(least(starts), plan.min_snr_db) - 1, Math.max(most(starts), plan.min_snr_db) + size + 1],
    }),
    yaxis: countAxis('links', most(links)),
    ...rule(plan.min_snr_db, `needed: ${plan.min_snr_db} dB`, plan.uncovered_colour),
  });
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
    hoverinfo: 'text',
    showlegend: sizes.length > 1,
    hovertext: sizes.map(
      ([fleet, served, weight]) =>
        `${count(fleet, 'UAV')}: ${count(served, 'user')}${weighted ? `, of weight ${whole(weight)}` : ''}`,
    ),
  };
  const own = {
    name: 'this plan',
    x: [allUavs.length],
    y: [covered],
    mode: 'markers',
    marker: { size: 13, color: '#e08a00', line: { color: INK, width: 1 } },
    hoverinfo: 'text',
    hovertext: `This plan: ${count(covered, 'user')} with ${count(allUavs.length, 'UAV')}`,
  };
  return plot('curve', [curve, own], {
    xaxis: countAxis('UAVs', Math.max(sizes.length - 1, allUavs.length)),
    yaxis: countAxis('users covered', total, { range: [0, 1.12 * total] }),
    shapes: [
      {
        type: 'line',
        xref: 'paper',
        x0: 0,
        x1: 1,
        y0: total,
        y1: total,
        line: { color: '#8496ab', width: 1, dash: 'dot' },
      },
    ],
    annotations: [{ xref: 'paper', x: 0, y: total, yanchor: 'bottom', text: `all ${whole(total)}`, showarrow: false }],
    ...LEGEND_ABOVE,
  });
}
