// What the scripted model says, one reply a turn. It is served over HTTP, to the real Anthropic SDK.

const call = (tool, args) => ({ calls: [{ tool, args }] });

export const SCRIPT = [
  call('Bash', { cmd: 'node --test' }),
  call('Read', { path: 'cart.js' }),
  call('edit_file', { path: 'cart.js', old_str: 'item.price', new_str: 'item.price * item.quantity' }),
  call('Bash', { cmd: 'node --test' }),
  call('Bash', { cmd: 'node deploy.js' }),
  'The total ignored quantities. It is fixed, tested and deployed.',
];
