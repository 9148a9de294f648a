// npm runs this after it installs our dependencies, and before it packs or links the clone.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { COMPILER, dropEarlierBuilds } from './setup/dist.js';
import { setUp } from './setup/index.js';
import { progress, ROOT } from './setup/step.js';

// What npm has just installed is what the person asked for, with or without the compiler.
const justInstalled =
  ['ci', 'install'].includes(process.env.npm_command) && existsSync(join(ROOT, 'node_modules'));

if (justInstalled && !existsSync(COMPILER)) progress('Not building: the dev dependencies were left out.');
else await setUp({ install: !justInstalled });

if (['pack', 'publish'].includes(process.env.npm_command)) dropEarlierBuilds();
