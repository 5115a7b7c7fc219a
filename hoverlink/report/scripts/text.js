// Words, numbers and elements. Text only ever enters the page as text, never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child !== null));
  return made;
}

function drawn(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat());
  return made;
}

const whole = new Intl.NumberFormat('en').format;
const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? '' : 's'}`;
const fixed = (value, digits, unit) => (value === null ? '–' : `${(+value.toFixed(digits)).toFixed(digits)}${unit}`);
const metres = (value) => fixed(value, 1, ' m');
const minutesUp = (seconds) => fixed(Math.ceil(seconds / 6) / 10, 1, ' min');
const decibels = (value) => fixed(value, 1, ' dB');
const megabits = (value) => (value === null ? '–' : `${whole(+value.toFixed(value < 100 ? 2 : 0))} Mbit/s`);
const degrees = (value, digits = 1) => fixed(value, digits, '°');
const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join('')}…` : text);

// With the hour, as on the crew's sheet.
function clock(seconds) {
  if (seconds === null) return '–';
  const all = Math.round(seconds);
  const two = (part) => String(Math.floor(part) % 60).padStart(2, '0');
  return all < 0 ? `-${clock(-all)}` : `${Math.floor(all / 3600)}:${two(all / 60)}:${two(all)}`;
}

// Plotly reads tags and entities in hover text.
function hoverText(...lines) {
  const entities = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
  return lines.map((line) => shortened(line, 90).replace(/[&<>]/g, (sign) => entities[sign])).join('<br>');
}

// Each row is a name, a value and perhaps a class.
function facts(rows) {
  const lines = rows.map(([name, value, className = '']) =>
    element('tr', { className }, element('th', {}, name), element('td', {}, value)),
  );
  return element('table', { className: 'facts' }, element('tbody', {}, lines));
}

function list(headings, rows) {
  const line = (tag) => (cells) => element('tr', {}, cells.map((cell) => element(tag, {}, cell)));
  const head = element('thead', {}, line('th')(headings));
  return element('table', { className: 'list' }, head, element('tbody', {}, rows.map(line('td'))));
}

const flagged = (bad, text) => (bad ? element('b', { className: 'bad' }, text) : text);

// Of the sentences, those that do not apply are false.
function setNote(id, sentences) {
  byId(id).textContent = sentences.filter(Boolean).join(' ');
}

const PRINTED_ROWS = 500;

// A list of any length, a page at a time. `cellsOf` is asked only for the rows that show.
function pagedList(headings, items, cellsOf, pageSize) {
  const holder = element('div', {});
  const show = (first) => {
    const last = Math.min(first + pageSize, items.length);
    const turn = (label, to, disabled) => element('button', { disabled, onclick: () => show(to) }, label);
    const pager = element(
      'div',
      { className: 'pager' },
      `${whole(first + 1)} to ${whole(last)} of ${whole(items.length)}`,
      element('span', {}, turn('Back', first - pageSize, first === 0), ' ', turn('Next', last, last === items.length)),
    );
    holder.replaceChildren(list(headings, items.slice(first, last).map(cellsOf)), items.length > pageSize ? pager : '');
  };
  show(0);
  return holder;
}
