// Kills an agent in the middle of a command, and resumes it. `npm start` runs this.
import { writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { call, claim, heading, quote, step, suggest, typed } from './narrator.js';
import { SCRIPT } from './script.js';
import { createStage } from './stage.js';

const PROMPT = 'Fix the failing test, then deploy';
const TIME_LIMIT_MS = 100_000;

async function play(stage) {
  const { holdfast, ledger, model, run, signal, until } = stage;

  await step('An agent fixes a failing test', signal);
  claim(!stage.testsPass(), 'The test fails to begin with.');
  typed(`holdfast run --id ${run.id} "${PROMPT}"`);
  const worker = holdfast('run', '--id', run.id, PROMPT);
  await until(() => model.requests.length > 0);
  const showUntil = follow(run, signal);
  const { request } = await showUntil('request');
  claim(stage.testsPass(), 'The test passes now.');

  await step('Deploying needs a person to say yes', signal);
  call({ tool: request.tool, summary: request.args.cmd }, 'asks');
  claim(ledger() === '', 'The deploy has not started: its ledger is empty.');
  typed(`holdfast approve ${run.id} ${request.id}`);
  holdfast('approve', run.id, request.id);
  const answer = await showUntil('answer');
  claim(answer.action === 'approve', 'The approval reached the run, as a Temporal signal.');
  const deployPid = Number(await until(() => /pid (\d+)\n/.exec(ledger())?.[1]));
  claim(isAlive(deployPid), `The deploy is running, as pid ${deployPid}.`);

  await step('The worker is killed in the middle of the deploy', signal);
  typed(`kill -9 ${worker.pid}`);
  const { killedBy } = await worker.kill();
  claim(killedBy === 'SIGKILL', `The worker, pid ${worker.pid}, is dead.`);
  claim(
    isAlive(deployPid) && !ledger().includes('finished'),
    `The deploy, pid ${deployPid}, is still running.`,
  );

  await step('A new worker takes over', signal);
  typed(`holdfast resume ${run.id}`);
  const successor = holdfast('resume', run.id);
  call(await showUntil('call_recovered'), 'picked up, still running');
  writeFileSync(join(stage.project, 'finish'), '');
  await showUntil('run_stop');
  const { code, stdout } = await successor.ended;
  const told = model.requests.at(-1).results[0].text.trim();
  claim(told === `Deployed by pid ${deployPid}`, `The model got that same process's output: "${told}".`);
  claim(code === 0, 'The run finished, and the agent says:');
  quote(stdout);

  await step('Nothing was done twice', signal);
  typed('cat ledger');
  quote(ledger());
  claim(ledger() === `started by pid ${deployPid}\nfinished by pid ${deployPid}\n`, 'The deploy ran once.');
  const asked = model.requests.length;
  claim(asked === SCRIPT.length, `The model was called ${asked} times, for ${SCRIPT.length} replies.`);
}

/** Gives a function that shows the run's calls as they end, up to the next event of a type, and returns that. */
function follow(run, signal) {
  const events = run.events({ from: 'start', signal });
  return async (type) => {
    for (;;) {
      const { value: event, done } = await events.next();
      if (done) throw signal.reason ?? new Error(`the run stopped before its "${type}" event`);
      if (event.type === 'call_end') call(event, event.outcome);
      if (event.type === type) return event;
    }
  };
}

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Returns the exit code, which is 0 only if every claim held. */
export async function runDemo({ temporalBin, npmCommand }) {
  const stop = new AbortController();
  let interruption;
  const interrupt = (name) => ((interruption ??= name), stop.abort());
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, interrupt);
  process.stdout.on('error', () => interrupt('SIGPIPE'));
  setTimeout(() => stop.abort(new Error('it took too long')), TIME_LIMIT_MS).unref();

  heading(
    'Holdfast: kill an agent, lose nothing, repeat nothing',
    'The model in this demo is scripted, so it needs no key. The CLI, the tools,',
    'Temporal and the crash are real, in a temporary folder. Each ✓ is checked.',
  );
  const stage = await createStage({ temporalBin, signal: stop.signal });
  try {
    await play(stage);
  } catch (error) {
    const cause = stage.signal.reason ?? error;
    console.error(interruption ? '\nStopping the demo.' : `\nThe demo failed: ${cause.message}`);
    return interruption ? 128 + constants.signals[interruption] : 1;
  } finally {
    await stage.close();
  }

  heading('What to type next');
  suggest(
    'Run an agent with a real model',
    'export ANTHROPIC_API_KEY=...',
    `${npmCommand('start --')} "Fix the failing test" --workspace ~/my-project`,
  );
  suggest(
    'See every command. `npm link` in the clone makes it plain `holdfast`',
    npmCommand('run holdfast -- --help'),
  );
  return 0;
}
