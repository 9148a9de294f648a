// `npm run bench -- [section...] [--quick]`.
import { setUp } from './setup/index.js';

await setUp();
await import('../dist/bench/speed/main.js');
