// `npm run setup`: installs and builds whatever is missing or stale, and runs nothing.
import { setUp } from './setup/index.js';

await setUp();
