// `npm run chaos [-- options]`.
import { setUp } from './setup/index.js';

await setUp();
await import('../dist/bench/chaos/main.js');
