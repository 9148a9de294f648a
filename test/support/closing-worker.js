// A worker that stands still once a run's stop is stored, before its workflow can close, until the world is released.
import { existsSync } from 'node:fs';
import { createWorker } from '../../dist/src/index.js';

function onEvent({ type }) {
  while (type === 'run_stop' && existsSync(process.env.WORLD) && !existsSync(`${process.env.WORLD}/released`))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
}

const worker = await createWorker({ ...JSON.parse(process.argv[2]), onEvent });
console.log('ready');
await worker.run();
