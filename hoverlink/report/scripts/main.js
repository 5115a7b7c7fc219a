// Draws the page from the top down, and connects its parts.

const breathe = () => new Promise((resume) => setTimeout(resume));

// Many changes in a row cost one drawing. `data-busy` is on the body until the last is done.
let waiting = 0;
function coalesced(draw, delayMs) {
  let timer = null;
  return () => {
    if (timer === null) waiting += 1;
    clearTimeout(timer);
    document.body.toggleAttribute('data-busy', true);
    timer = setTimeout(async () => {
      timer = null;
      await draw();
      waiting -= 1;
      document.body.toggleAttribute('data-busy', waiting > 0);
    }, delayMs);
  };
}

function answerPickButtons() {
  document.addEventListener('click', ({ target }) => {
    const button = target.closest?.('.pick');
    if (!button) return;
    if (!button.closest('#site')) byId('site').scrollIntoView();
    choice.set(Object.fromEntries(Object.entries(button.dataset).map(([kind, value]) => [kind, JSON.parse(value)])));
    revealChoice();
  });
}

async function start() {
  const [redrawMap, redrawSpace] = [coalesced(drawMap, 0), coalesced(drawSpace, 250)];
  const redraw = () => {
    redrawMap();
    redrawSpace();
  };
  setUpLayers(redraw);
  setUpDetails();
  if (allSorties.length) {
    drawSchedule();
    setUpCards();
    setUpPeriods();
  }
  if (plan.crew) setUpCrew();
  await setUpMap();
  choice.listeners.push(redraw);
  map.listeners.push(redraw);
  answerPickButtons();
  setUpPicking();
  if (plan.flown) await breathe().then(setUpFlight);
  const charts = { snr: drawSnr, rates: drawRates, loads: drawLoads, curve: drawCurve, timeline: drawRota };
  for (const [id, draw] of Object.entries(charts)) if (byId(id)) await breathe().then(draw);
  addEventListener('beforeprint', () => {
    for (const folded of document.querySelectorAll('details')) folded.open = true;
    fitPlots(true);
  });
  const refit = coalesced(() => {
    fitPlots(false);
    showBox(map.box);
  }, 150);
  addEventListener('afterprint', refit);
  addEventListener('resize', refit);
  redrawSpace();
}

start();
