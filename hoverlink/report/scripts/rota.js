// The timeline by aircraft and the crew's sheet, for the whole rota or a period of it.

const PERIOD_S = 7200;
const MOST_LABELLED_SORTIES = 400;
const MOST_TIMELINE_ROWS = 80;
const rotaEndS = most(sorties.land_by_s);
const wholeRota = [0, rotaEndS];
let period = wholeRota;

const relievedBy = (sortie) => sortieRows.get(sorties.relieves_sortie[sortie]);
const reliefOf = new Map(allSorties.map((sortie) => [relievedBy(sortie), sortie]));
const handoverWindow = (sortie) =>
  sorties.handover_until_s[sortie] > sorties.handover_from_s[sortie]
    ? `${clock(sorties.handover_from_s[sortie])} to ${clock(sorties.handover_until_s[sortie])}`
    : 'NO SURE WINDOW';

function sortieBars(name, rows, from, to, width, color) {
  return {
    type: 'bar',
    orientation: 'h',
    name,
    y: rows.map((sortie) => sorties.aircraft[sortie]),
    base: rows.map((sortie) => from[sortie] / 60),
    x: rows.map((sortie) => (to[sortie] - from[sortie]) / 60),
    width,
    marker: { color, line: { width: 0 } },
    meta: { picks: 'aircraft' },
    customdata: rows.map(aircraftOf),
    hovertext: rows.map((sortie) => hoverText(sortieName(sortie), `${name}, ${clock(from[sortie])} to ${clock(to[sortie])}`)),
  };
}

// A line from the aircraft that hands a station over to the one that takes it, which has the dot.
function handoverMarks(rows, labelled) {
  const reliefs = rows.filter((sortie) => sorties.relieves_sortie[sortie]);
  const ends = reliefs.map((sortie) => {
    const minutes = (sorties.handover_from_s[sortie] + sorties.handover_until_s[sortie]) / 120;
    return [relievedBy(sortie), sortie].map((each) => [minutes, sorties.aircraft[each]]);
  });
  const dots = {
    name: 'handover',
    ...spots(ends.map(([, to]) => to)),
    mode: 'markers',
    marker: { color: INK, size: labelled ? 7 : 3, line: { color: '#fff', width: labelled ? 1 : 0 } },
    hovertext: reliefs.map((sortie, n) =>
      hoverText(`${stationName(stationOf(sortie))}, from aircraft ${ends[n][0][1]} to ${ends[n][1][1]}`, handoverWindow(sortie)),
    ),
  };
  const line = { color: tinted(INK, 0.55), width: 1 };
  return allAircraft.length > 20 ? [dots] : [mapLines(ends, line, { showlegend: false }), dots];
}

function drawRota() {
  // Counts would hide who takes over from whom.
  if (allAircraft.length > MOST_TIMELINE_ROWS && !plan.crew) return drawCounts();
  const [fromS, toS] = period;
  const readyS = sorties.land_s.map((seconds) => seconds + plan.turnaround_s);
  const rows = allSorties.filter((sortie) => sorties.start_s[sortie] < toS && readyS[sortie] > fromS);
  const labelled = rows.length <= MOST_LABELLED_SORTIES && toS - fromS <= 3 * PERIOD_S;
  const swapped = rows.filter((sortie) => sortie !== fleet.sortie_rows[aircraftOf(sortie)].at(-1));
  const held = sortieBars('on station', rows, sorties.arrive_s, sorties.leave_s, 0.72, rows.map(sortieColour));
  const labels = {
    text: rows.map((sortie) => `S${sorties.station[sortie]} · ${sorties.sortie[sortie]}`),
    textposition: 'inside',
    insidetextanchor: 'middle',
    textangle: 0,
    textfont: { color: '#fff', size: 12 },
  };
  const traces = [
    sortieBars('flying out', rows, sorties.start_s, sorties.arrive_s, 0.4, '#aab5c2'),
    { ...held, ...(labelled && labels), showlegend: false },
    sortieBars('flying home', rows, sorties.leave_s, sorties.land_s, 0.4, '#566475'),
    sortieBars('turnaround', swapped, sorties.land_s, readyS, 0.16, '#e6c34a'),
    ...handoverMarks(rows, labelled),
  ];
  const stepS = [60, 300, 900, 1800, 3600, 7200, 10_800].find((step) => (toS - fromS) / step <= 10) ?? 21_600;
  const ticksS = upTo(Math.floor((toS - fromS) / stepS) + 1).map((n) => fromS + n * stepS);
  const rowPx = Math.min(Math.max(780 / allAircraft.length, labelled && plan.crew ? 24 : 13), 34);
  byId('timeline').style.height = `${110 + allAircraft.length * rowPx}px`;
  byId('timeline-note').textContent = labelled ? '' : 'There are too many bars to label. Point at one, or choose a period.';
  return plot('timeline', traces, {
    xaxis: fixedAxis('the fleet’s clock', {
      range: [fromS / 60, toS / 60],
      tickvals: ticksS.map((seconds) => seconds / 60),
      ticktext: ticksS.map(clock),
    }),
    yaxis: fixedAxis('aircraft', { range: [most(fleet.aircraft) + 0.6, 0.4], showgrid: false, dtick: 1, tickfont: { size: 11 } }),
    barmode: 'overlay',
    ...TIMELINE,
    ...(period === wholeRota && serviceMarks(...plan.service_s)),
  });
}

function drawCrew(pageSize = 20) {
  const { time_s: times, until_s: ends, event, instruction, command, time, until } = plan.crew;
  // A job that began in an earlier period is still on this one's sheet until it is due.
  const standing = (n) => ['airspace', 'recall', 'by hand'].includes(event[n]);
  const lines = upTo(times.length).filter(
    (n) => period === wholeRota || standing(n) || ((times[n] ?? 0) < period[1] && Math.max(times[n], ends[n]) >= period[0]),
  );
  const cells = (n) => [
    element('b', {}, time[n] ?? (standing(n) ? 'Always' : 'Before')),
    until[n] ?? '',
    element('span', { className: `event ${event[n]}` }, event[n]),
    [instruction[n], command[n] && element('code', {}, command[n])],
  ];
  byId('crew-lines').replaceChildren(pagedList(['Time', 'Until', 'Event', 'What to do'], lines, cells, pageSize));
  byId('crew-period').textContent = period === wholeRota ? '' : `This sheet has only ${period.map(clock).join(' to ')}.`;
}

// Names the plan in a table's head, which is printed again on each of its pages.
function onEveryPage(holder, whose = 'The crew’s sheet') {
  const text = `${whose} · ${byId('running-head').textContent}`;
  const head = holder.querySelector('thead');
  head.prepend(element('tr', { className: 'running' }, element('th', { colSpan: head.rows[0].cells.length }, text)));
}

function setUpPeriods() {
  const periods = [wholeRota];
  for (let fromS = 0; rotaEndS > 1.5 * PERIOD_S && fromS < rotaEndS; fromS += PERIOD_S) periods.push([fromS, fromS + PERIOD_S]);
  const menus = [...document.querySelectorAll('.period')];
  for (const menu of menus) {
    menu.hidden = periods.length === 1;
    menu.append(...periods.map((each) => new Option(each === wholeRota ? 'The whole rota' : each.map(clock).join(' to '))));
    menu.onchange = () => {
      period = periods[menu.selectedIndex];
      for (const other of menus) other.selectedIndex = menu.selectedIndex;
      if (plan.crew) drawCrew();
      drawRota();
    };
  }
}

function setUpCrew() {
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
