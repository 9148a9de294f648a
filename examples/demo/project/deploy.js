// Stands for any slow command that must not run twice. Each time it runs, the ledger shows it.
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

appendFileSync('ledger', `started by pid ${process.pid}\n`);

// It lasts until it is told to finish, so the crash falls in its middle on a machine of any speed.
while (existsSync('ledger') && !existsSync('finish')) await sleep(50);

appendFileSync('ledger', `finished by pid ${process.pid}\n`);
console.log(`Deployed by pid ${process.pid}`);
