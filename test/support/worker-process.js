// A worker in a process of its own, so that a test can kill it. Its options come as JSON.
import { createWorker } from '../../dist/src/index.js';

const worker = await createWorker(JSON.parse(process.argv[2]));
console.log('ready');
await worker.run();
