// A simulated flight against the plan.

const MOST_HEIGHT_LINES = 30;

function drawCoverage() {
  const { coverage, users_planned: planned, window_s: windowS } = plan.flown;
  const held = {
    x: coverage.map(([time]) => time / 60),
    y: coverage.map(([, covered]) => covered),
    mode: 'lines',
    line: { color: ACCENT, shape: 'hv' },
    fill: 'tozeroy',
    fillcolor: tinted(ACCENT, 0.12),
    hoverinfo: 'text',
    hovertext: coverage.map(([time, covered]) => `${clock(time)}: ${whole(covered)} of ${count(planned, 'user')}`),
  };
  return plot('coverage', [held], {
    xaxis: clockAxis(),
    yaxis: countAxis(`users served, of ${whole(planned)}`, planned, { range: [0, 1.08 * planned] }),
    ...(windowS && serviceMarks(...windowS)),
  });
}

function drawHeights() {
  const flown = [...flownBy.keys()];
  const chosen = choice.flights.filter((flight) => flownBy.has(flight));
  const fleet = chosen.length ? chosen : sample(flown, MOST_HEIGHT_LINES * (rota ? 2 : 1));
  const some = chosen.length
    ? `Only ${choice.craft === null ? uavName(choice.uav) : craftName(choice.craft)}, the chosen one.`
    : `Only ${fleet.length} of the ${rota ? 'sorties. Choose a station or an aircraft' : 'UAVs. Choose one'} to see its own.`;
  byId('heights-note').textContent = fleet.length < flown.length ? some : '';
  const traces = fleet.flatMap((flight) => {
    const [track, color, height] = [trackOf(flight), flightColour(flight), flights.height_above_pad_m[flight]];
    const times = [flights.start_s, flights.arrive_s, flights.leave_s, flights.land_s].map((column) => column[flight] / 60);
    const hover = (text) => ({ hoverinfo: 'text', hovertext: `${flightName(flight)}, ${text}` });
    return [
      {
        x: track.map((point) => point[3] / 60),
        y: track.map((point) => point[2] - flights.pad_alt_m[flight]),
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
  return plot('heights', traces, { xaxis: clockAxis(), yaxis: fixedAxis('metres above the pad') });
}

function drawResults(pageSize = 15) {
  const flagged = (bad, text) => (bad ? element('b', { className: 'bad' }, text) : text);
  const headings = [
    ...FLIGHT_HEADINGS,
    rota ? 'Station’s users held' : 'Users held',
    'Position error',
    'Pointing error',
    rota ? 'Station’s least SNR' : 'Least SNR',
    'Planned SNR',
    'Flight time',
    'Predicted',
    'Landed off pad',
  ];
  const worstFirst = [...plan.flown.uavs].sort(
    (a, b) => b.users_planned - b.users_held - (a.users_planned - a.users_held),
  );
  byId('results').replaceChildren(
    pagedList(
      headings,
      worstFirst,
      (result) => [
        ...flightCells(result.flight),
        flagged(
          result.users_held < result.users_planned,
          isRelay(stationOf(result.flight)) ? 'relay' : `${whole(result.users_held)} of ${whole(result.users_planned)}`,
        ),
        fixed(result.position_error_m, 2, ' m'),
        degrees(result.pointing_error_deg),
        decibels(result.min_snr_db),
        decibels(flights.weakest_snr_db[result.flight]),
        clock(result.flight_s),
        clock(result.predicted_s),
        metres(result.landing_error_m),
      ],
      pageSize,
    ),
  );
}

async function setUpFlight() {
  drawResults();
  addEventListener('beforeprint', () => drawResults(PRINTED_ROWS));
  addEventListener('afterprint', () => drawResults());
  const cells = ([user, reason]) => [
    pickButton('user', user),
    pickButton('uav', uavOf(user)),
    element('span', { className: 'wraps' }, `It ${reason}`),
  ];
  byId('lost')?.append(pagedList(['User', Uav, 'Why'], plan.flown.lost, cells, 10));
  choice.listeners.push(drawHeights);
  await Promise.all([drawCoverage(), drawHeights()]);
}
