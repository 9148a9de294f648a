// `npm run build`: compiles the source and bundles the workflows, if anything has changed.
import { setUp } from './setup/index.js';

await setUp({ install: false });
