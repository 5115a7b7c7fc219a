// A simulated flight against the plan.

const MOST_HEIGHT_LINES = 60;

function drawCoverage() {
  const { coverage, users_planned: planned, window_s: windowS } = plan.flown;
  const held = {
    x: coverage.map(([time]) => time / 60),
    y: coverage.map(([, covered]) => covered),
    mode: 'lines',
    line: { color: ACCENT, shape: 'hv' },
    fill: 'tozeroy',
    fillcolor: tinted(ACCENT, 0.12),
    hovertext: coverage.map(([time, covered]) => `${clock(time)}: ${whole(covered)} of ${count(planned, 'user')}`),
  };
  return plot('coverage', [held], {
    xaxis: clockAxis(),
    yaxis: countAxis(`users served, of ${whole(planned)}`, planned, { range: [0, 1.08 * planned] }),
    ...(windowS && serviceMarks(...windowS)),
  });
}

const mishapMarks = () => ({
  shapes: plan.flown.mishaps_s.map((seconds) => upright(seconds / 60, plan.uncovered_colour, 'dash')),
});

function drawHeights() {
  const flown = [...flownBy.keys()];
  const chosen = choice.sorties.filter((sortie) => flownBy.has(sortie));
  const rows = chosen.length ? chosen : sample(flown, MOST_HEIGHT_LINES);
  const some = chosen.length
    ? `Only ${choice.aircraft === null ? stationName(choice.station) : aircraftName(choice.aircraft)}, the chosen one.`
    : `Only ${rows.length} of the sorties. Choose a station or an aircraft to see its own.`;
  byId('heights-note').textContent = rows.length < flown.length ? some : '';
  const traces = rows.flatMap((sortie) => {
    const [track, color, height] = [trackOf(sortie), sortieColour(sortie), sorties.height_above_pad_m[sortie]];
    const times = [sorties.start_s, sorties.arrive_s, sorties.leave_s, sorties.land_s].map((column) => column[sortie] / 60);
    const hover = (text) => ({ hovertext: `${sortieName(sortie)}, ${text}` });
    return [
      {
        x: track.map((point) => point[3] / 60),
        y: track.map((point) => point[2] - fleet.pad_alt_m[aircraftOf(sortie)]),
        mode: 'lines',
        line: { color, width: 1.5 },
        ...hover('flown'),
      },
      {
        x: times,
        y: [0, height, height, 0],
        mode: 'markers',
        marker: { color, symbol: 'circle-open', size: 8 },
        ...hover('planned'),
      },
    ];
  });
  return plot('heights', traces, { xaxis: clockAxis(), yaxis: fixedAxis('metres above the pad'), ...mishapMarks() });
}

function resultCells(result) {
  const station = stationOf(result.sortie);
  const held = isRelay(station) ? 'relay' : `${whole(result.users_held)} of ${whole(result.users_planned)}`;
  return [
    ...sortieNames(result.sortie),
    flagged(result.users_held < result.users_planned, held),
    fixed(result.position_error_m, 2, ' m'),
    degrees(result.pointing_error_deg),
    decibels(result.min_snr_db),
    decibels(stations.weakest_snr_db[station]),
    clock(result.flight_s),
    clock(result.predicted_s),
    metres(result.landing_error_m),
  ];
}

function drawResults(pageSize = 15) {
  const onStation = ['Station’s users held', 'Position error', 'Pointing error', 'Station’s least SNR', 'Planned SNR'];
  const headings = [...SORTIE_HEADINGS, ...onStation, 'Flight time', 'Predicted', 'Landed off pad'];
  const lost = (result) => result.users_planned - result.users_held;
  const worstFirst = [...plan.flown.sorties].sort((a, b) => lost(b) - lost(a));
  byId('results').replaceChildren(pagedList(headings, worstFirst, resultCells, pageSize));
}

async function setUpFlight() {
  drawResults();
  addEventListener('beforeprint', () => drawResults(PRINTED_ROWS));
  addEventListener('afterprint', () => drawResults());
  const cells = ([user, reason]) => [
    pickButton('user', user),
    pickButton('station', servingStation(user)),
    element('span', { className: 'wraps' }, `It ${reason}`),
  ];
  byId('lost')?.append(pagedList(['User', 'Station', 'Why'], plan.flown.lost, cells, 10));
  choice.listeners.push(drawHeights);
  await Promise.all([drawCoverage(), drawHeights()]);
}
