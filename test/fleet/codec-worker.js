import { createWorker } from '../../dist/src/index.js';
import { dataConverter } from './codec.js';

const announce = ({ info }) => ({
  inbound: { execute: (input, next) => (console.log(`intercepted ${info.activityType}`), next(input)) },
});
const temporal = { dataConverter, interceptors: { activity: [announce] } };
const worker = await createWorker({ taskQueue: process.argv[2], temporal });
console.log('ready');
await worker.run();
