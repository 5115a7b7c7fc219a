// With relief: the timeline by aircraft and the crew's sheet, for the whole rota or a period of it.

const PERIOD_S = 7200;
const MOST_LABELLED_SORTIES = 400;
const rotaEndS = rota ? most(flights.land_by_s) : 0;
const wholeRota = [0, rotaEndS];
let period = wholeRota;

const reliefOf = new Map(rota ? allFlights.map((flight) => [flights.relieves_sortie[flight] - 1, flight]) : []);
const handoverWindow = (flight) =>
  flights.handover_until_s[flight] > flights.handover_from_s[flight]
    ? `${clock(flights.handover_from_s[flight])} to ${clock(flights.handover_until_s[flight])}`
    : 'NO SURE WINDOW';

function sortieBars(name, rows, from, to, width, color) {
  return {
    type: 'bar',
    orientation: 'h',
    name,
    y: rows.map((flight) => flights.aircraft[flight]),
    base: rows.map((flight) => from[flight] / 60),
    x: rows.map((flight) => (to[flight] - from[flight]) / 60),
    width,
    marker: { color, line: { width: 0 } },
    meta: { picks: 'craft' },
    customdata: rows.map(craftOf),
    hoverinfo: 'text',
    hovertext: rows.map((flight) => hoverText(flightName(flight), `${name}, ${clock(from[flight])} to ${clock(to[flight])}`)),
  };
}

// A line from the aircraft that hands a station over to the one that takes it, which has the dot.
function handoverMarks(rows, labelled) {
  const reliefs = rows.filter((flight) => flights.relieves_sortie[flight]);
  const ends = reliefs.map((flight) => {
    const minutes = (flights.handover_from_s[flight] + flights.handover_until_s[flight]) / 120;
    return [flights.relieves_sortie[flight] - 1, flight].map((each) => [minutes, flights.aircraft[each]]);
  });
  const dots = {
    name: 'handover',
    ...spots(ends.map(([, to]) => to)),
    mode: 'markers',
    marker: { color: INK, size: labelled ? 7 : 3, line: { color: '#fff', width: labelled ? 1 : 0 } },
    hoverinfo: 'text',
    hovertext: reliefs.map((flight, n) =>
      hoverText(`${uavName(stationOf(flight))}, from aircraft ${ends[n][0][1]} to ${ends[n][1][1]}`, handoverWindow(flight)),
    ),
  };
  const line = { color: tinted(INK, 0.55), width: 1 };
  return allCraft.length > 20 ? [dots] : [mapLines(ends, line, { showlegend: false }), dots];
}

function drawRota() {
  const [fromS, toS] = period;
  const readyS = flights.land_s.map((seconds) => seconds + rota.turnaround_s);
  const rows = allFlights.filter((flight) => flights.start_s[flight] < toS && readyS[flight] > fromS);
  const labelled = rows.length <= MOST_LABELLED_SORTIES && toS - fromS <= 3 * PERIOD_S;
  const swapped = rows.filter((flight) => flight !== aircraft.flights[craftOf(flight)].at(-1));
  const held = sortieBars('on station', rows, flights.arrive_s, flights.leave_s, 0.72, rows.map(flightColour));
  const labels = {
    text: rows.map((flight) => `S${flights.station[flight]} · ${flight + 1}`),
    textposition: 'inside',
    insidetextanchor: 'middle',
    textangle: 0,
    textfont: { color: '#fff', size: 12 },
  };
  const traces = [
    sortieBars('flying out', rows, flights.start_s, flights.arrive_s, 0.4, '#aab5c2'),
    { ...held, ...(labelled && labels), showlegend: false },
    sortieBars('flying home', rows, flights.leave_s, flights.land_s, 0.4, '#566475'),
    sortieBars('turnaround', swapped, flights.land_s, readyS, 0.16, '#e6c34a'),
    ...handoverMarks(rows, labelled),
  ];
  const stepS = [60, 300, 900, 1800, 3600, 7200, 10_800].find((step) => (toS - fromS) / step <= 10) ?? 21_600;
  const ticksS = upTo(Math.floor((toS - fromS) / stepS) + 1).map((n) => fromS + n * stepS);
  const rowPx = Math.min(Math.max(780 / allCraft.length, labelled ? 24 : 13), 34);
  byId('timeline').style.height = `${110 + allCraft.length * rowPx}px`;
  byId('timeline-note').textContent = labelled ? '' : 'There are too many bars to label. Point at one, or choose a period.';
  return plot('timeline', traces, {
    xaxis: fixedAxis('the fleet’s clock', {
      range: [fromS / 60, toS / 60],
      tickvals: ticksS.map((seconds) => seconds / 60),
      ticktext: ticksS.map(clock),
    }),
    yaxis: fixedAxis('aircraft', { range: [most(flights.aircraft) + 0.6, 0.4], showgrid: false, dtick: 1, tickfont: { size: 11 } }),
    barmode: 'overlay',
    margin: { l: 50, r: 24, t: 48, b: 40 },
    ...(period === wholeRota && serviceMarks(...rota.service_s)),
    showlegend: true,
    legend: { ...LEGEND_ABOVE.legend, yref: 'container', yanchor: 'top' },
  });
}

function drawCrew(pageSize = 20) {
  const { time_s: times, until_s: ends, event, instruction, command, time, until } = rota.crew;
  // A job that began in an earlier period is still on this one's sheet until it is due.
  const lines = upTo(times.length).filter(
    (n) => period === wholeRota || ((times[n] ?? 0) < period[1] && Math.max(times[n], ends[n]) >= period[0]),
  );
  const cells = (n) => [
    element('b', {}, time[n] ?? 'Before'),
    until[n] ?? '',
    element('span', { className: `event ${event[n]}` }, event[n]),
    [instruction[n], command[n] && element('code', {}, command[n])],
  ];
  byId('crew-lines').replaceChildren(pagedList(['Time', 'Until', 'Event', 'What to do'], lines, cells, pageSize));
  byId('crew-period').textContent = period === wholeRota ? '' : `This sheet has only ${period.map(clock).join(' to ')}.`;
}

// Names the plan in a table's head, which is printed again on each of its pages.
function onEveryPage(holder, whose = 'The crew’s sheet') {
  const text = `${whose} · ${byId('crew').querySelector('.identity').textContent}`;
  const head = holder.querySelector('thead');
  head.prepend(element('tr', { className: 'running' }, element('th', { colSpan: head.rows[0].cells.length }, text)));
}

function setUpRota() {
  const periods = [wholeRota];
  for (let fromS = 0; rotaEndS > 1.5 * PERIOD_S && fromS < rotaEndS; fromS += PERIOD_S) periods.push([fromS, fromS + PERIOD_S]);
  const menus = [...document.querySelectorAll('.period')];
  for (const menu of menus) {
    menu.hidden = periods.length === 1;
    menu.append(...periods.map((each) => new Option(each === wholeRota ? 'The whole rota' : each.map(clock).join(' to '))));
    menu.onchange = () => {
      period = periods[menu.selectedIndex];
      for (const other of menus) other.selectedIndex = menu.selectedIndex;
      drawCrew();
      drawRota();
    };
  }
  byId('print-crew').onclick = () => {
    document.body.classList.add('crew-only');
    window.print();
  };
  addEventListener('beforeprint', () => {
    drawCrew(document.body.matches('.crew-only') ? Infinity : PRINTED_ROWS);
    onEveryPage(byId('crew-lines'));
  });
  addEventListener('afterprint', () => {
    document.body.classList.remove('crew-only');
    drawCrew();
  });
  drawCrew();
}
