// `npm run holdfast -- ARGS`: any command of the CLI, from the clone.
import { runCli } from './clone.js';
import { setUp } from './setup/index.js';

await setUp();
await runCli(process.argv.slice(2));
