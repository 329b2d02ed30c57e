// The lists beside the map. A row stays the same element, so that its buttons can be pressed.

import {cameraActions, targetActions} from './orders.js';
import * as words from './words.js';

const MOST_ROWS = 300;

export class List {
  rows = new Map();

  constructor(element, give) {
    Object.assign(this, {element, give});
  }

  show(items, whenEmpty) {
    const more = {key: '', title: `and ${items.length - MOST_ROWS} more`, colour: 'line'};
    if (items.length > MOST_ROWS) items = [...items.slice(0, MOST_ROWS), more];
    const earlier = this.rows;
    this.rows = new Map();
    for (const item of items.length ? items : [whenEmpty]) {
      this.rows.set(item.key, this.filled(earlier.get(item.key) ?? newRow(), item));
    }
    earlier.forEach((row, key) => this.rows.has(key) || row.remove());
    [...this.rows.values()].forEach((row, place) => {
      const there = this.element.children[place] ?? null;
      if (row !== there) this.element.insertBefore(row, there);
    });
  }

  filled(row, {title, note = '', colour, actions = {}}) {
    const [head, small] = row.firstChild.children;
    words.setText(head, title);
    words.setText(small, note);
    row.style.setProperty('--colour', words.colourOf(colour));
    const wanted = Object.values(actions);
    while (row.children.length > wanted.length + 1) row.lastChild.remove();
    wanted.forEach(({name, isOn, order}, place) => {
      const button = row.children[place + 1] ?? row.appendChild(document.createElement('button'));
      words.setText(button, name);
      if (button.ariaPressed !== String(isOn)) button.ariaPressed = isOn;
      button.onclick = () => this.give(order);
    });
    return row;
  }
}

function newRow() {
  const [row, text, head, small] = ['li', 'div', 'span', 'small'].map(tag => document.createElement(tag));
  text.append(head, small);
  row.append(text);
  return row;
}

export const ROWS = {
  events: state => [...state.events].reverse().map(event => ({
    key: `event ${event.number}`,
    title: event.message,
    note: words.timeOf(event),
    colour: event.is_warning ? 'calibrating' : event.kind === 'entered' ? 'zone' : 'line',
  })),
  targets: state => state.targets.map(target => ({
    key: `target ${target.id}`,
    title: `${target.id} ${words.errorOf(target)}`,
    note: words.aboutTarget(target),
    colour: words.targetColour(target),
    actions: targetActions(target),
  })),
  cameras: state => state.cameras.map(camera => ({
    key: `camera ${camera.id}`,
    title: `${camera.id}: ${camera.state}`,
    note: words.aboutCamera(camera),
    colour: words.cameraColour(camera),
    actions: cameraActions(camera, state.simulator),
  })),
};

// Two nodes often say the same, and then it stands once.
export function problemRows({problems}) {
  const rows = new Map();
  for (const {node, level, message} of problems) {
    for (const title of message.split(/; (?!check|the last|\d)/)) {
      const note = rows.has(title) ? `${rows.get(title).note}, ${node}` : node;
      rows.set(title, {key: title, title, note, colour: level > 1 ? 'unwell' : 'calibrating'});
    }
  }
  return [...rows.values()];
}
