// What can be done to a target or a camera: whether it is so now, and the order that changes that.

export function targetActions({id, order}) {
  const isOn = order === 'first';
  return {order: {name: 'First', isOn, order: {order: 'priority', target: id, value: isOn ? null : 'first'}}};
}

export function cameraActions({id, held}, simulator) {
  const actions = {order: {name: 'Hold', isOn: held, order: {order: 'hold', camera: id, held: !held}}};
  for (const [kind, name] of simulator ? [['blind', 'Blind'], ['knock', 'Knock']] : []) {
    const isOn = simulator[kind].includes(id);
    actions[kind] = {name, isOn, order: {order: kind, camera: id, on: !isOn}};
  }
  return actions;
}
