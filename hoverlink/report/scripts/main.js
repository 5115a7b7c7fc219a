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
    const [[kind, row]] = Object.entries(button.dataset);
    if (!button.closest('#site')) byId('site').scrollIntoView();
    choice.set({ [kind]: Number(row) });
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
  if (hasFleet) {
    drawSchedule();
    setUpCards();
    if (rota) setUpRota();
  }
  await setUpMap();
  choice.listeners.push(redraw);
  map.listeners.push(redraw);
  answerPickButtons();
  setUpPicking();
  if (plan.flown) await breathe().then(setUpFlight);
  const charts = [drawSnr, drawRates, drawLoads, ...(rota ? [drawRota] : [...(areas ? [] : [drawCurve]), drawTimeline])];
  for (const draw of hasFleet ? charts : []) await breathe().then(draw);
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
