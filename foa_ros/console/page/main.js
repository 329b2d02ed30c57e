// Ask for each picture, show it, say when it is old, and pass on the orders.

import {List, ROWS, problemRows} from './lists.js';
import {cameraActions, targetActions} from './orders.js';
import {Plan} from './plan.js';
import {colourOf, counted, setText} from './words.js';

const element = id => document.getElementById(id);
const chosen = name => document.querySelector(`input[name=${name}]:checked`).value;
const plan = new Plan(element('map'));
const list = new List(element('list'), give), problems = new List(element('problems'));
let state = null, trueAt = 0, trouble = 'Connecting…', answerTimer;

// A fragment is sent to no server, and is taken out of the address at once.
function takeToken() {
  const given = /^#token=(.+)/.exec(location.hash);
  if (!given) return;
  sessionStorage.token = given[1];
  history.replaceState(null, '', location.pathname);
}

function ask(path, seconds, options = {}) {
  const token = (sessionStorage.token ?? '').replace(/[^!-~]/g, '');
  const headers = {'Content-Type': 'application/json', ...(token && {Authorization: `Bearer ${token}`})};
  return fetch(path, {...options, headers, signal: AbortSignal.timeout(1000 * seconds)});
}

async function follow() {
  for (;;) {
    try {
      const query = state && !trouble ? `?after=${state.number}&outline=${state.outline_id}` : '';
      const askedAt = performance.now();
      const response = await ask(`state${query}`, query ? 5 : 20);
      const body = await response.json();
      element('login').hidden = response.status !== 401;
      trouble = response.ok ? '' : `The console refuses: ${body.message}.`;
      // Its way here may have been long, so it is only known to have been true when it was asked for.
      if (response.ok) [state, trueAt] = [body, askedAt + 1000 * body.waited];
    } catch {
      trouble = 'No connection to the console. Trying again…';
    }
    try {
      if (!trouble) show();
    } catch (error) {
      trouble = `The picture cannot be drawn: ${error.message}.`;
    }
    judge();
    // A hidden tab gets no frames, and so asks for nothing.
    await new Promise(done => (trouble ? setTimeout(done, 500) : requestAnimationFrame(done)));
  }
}

function show() {
  if (state.outline && state.outline_id !== plan.outlineId) plan.outline(state.outline);
  plan.outlineId = state.outline_id;
  plan.show(state);
  document.body.classList.toggle('simulator', Boolean(state.simulator));
  if (!state.simulator && ['blind', 'knock'].includes(chosen('tool'))) document.querySelector('input[value=order]').click();
  const wanted = state.targets.filter(target => target.reason !== 'ignored');
  const served = wanted.filter(target => target.cameras.length).length, ignored = state.targets.length - wanted.length;
  const counts = [`${served} of ${counted(wanted.length, 'target')} watched`, ignored && `${ignored} ignored`, counted(state.cameras.length, 'camera')];
  setText(element('counts'), counts.filter(Boolean).join(' · '));
  list.show(ROWS[chosen('tab')](state), {key: '', title: `No ${chosen('tab')} so far.`, colour: 'line'});
}

// By the page's own clock, so that it needs no word from anyone to know.
function judge() {
  const silence = (performance.now() - trueAt) / 1000, age = (state?.age ?? Infinity) + silence;
  let stale = trouble;
  if (!stale && state.age === null) stale = 'No assigner has been heard yet.';
  else if (!stale && age > state.stale_after) stale = silence > 0.7 ? 'The console is silent, or the network slow.' : 'The assigner is silent.';
  const old = Number.isFinite(age) ? ` This picture is stale: ${Math.round(age)} s old.` : '';
  setText(element('stale'), stale && stale + old);
  document.body.classList.toggle('stale', Boolean(stale));
  const rows = trouble ? [] : problemRows(state);
  const [title, colour] = stale ? ['Nothing is known of the present.', 'line'] : ['Nothing is wrong.', 'served'];
  problems.show(rows, {key: '', title, colour});
  setText(element('health'), stale ? 'stale' : rows.length ? counted(rows.length, 'problem') : 'all well');
  element('health').style.setProperty('--colour', colourOf(stale ? 'unwell' : rows.length ? 'calibrating' : 'served'));
}

function tell(message, colour) {
  setText(element('answer'), message);
  element('answer').style.setProperty('--colour', colourOf(colour));
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => setText(element('answer'), ''), 10000);
}

async function give(order) {
  tell('…', 'line');
  try {
    const {followed, message} = await (await ask('orders', 8, {method: 'POST', body: JSON.stringify(order)})).json();
    tell(message, followed ? 'served' : 'unwell');
  } catch {
    tell('No answer came, so the order may not have been followed.', 'unwell');
  }
}

plan.map.on('click', ({latlng, containerPoint}) => {
  if (!state) return;
  const tool = chosen('tool'), hit = plan.hit([...plan.cameras, ...(tool === 'order' ? plan.targets : [])], containerPoint);
  if (tool === 'look_at') give({order: tool, point: [latlng.lng, latlng.lat]});
  else if (plan.targets.includes(hit)) give(targetActions(hit).order.order);
  else if (hit) give(cameraActions(hit, state.simulator)[tool].order);
  else tell(tool === 'order' ? 'Click a target to put it first, or a camera to hold it.' : 'Click a camera.', 'line');
});
element('fit').onclick = () => plan.fit();
element('tabs').onchange = () => state && show();
element('login').onsubmit = event => {
  event.preventDefault();
  sessionStorage.token = element('token').value;
};
addEventListener('hashchange', takeToken);
takeToken();
setInterval(judge, 100);
follow();
