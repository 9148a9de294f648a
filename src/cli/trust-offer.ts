import type { Environment } from '../base/home.js';
import { visibleLine } from '../base/text.js';
import type { SettingsOptions } from '../settings/load.js';
import { withheld } from '../settings/trust/notice.js';
import { recordAnswer, type Standing, standingOf } from '../settings/trust/standing.js';
import { confirm } from './confirm.js';
import { onTerminal } from './output.js';

/** Everything that an answer covers, whole and safe to print. */
export function listGrants({ root, state, grants }: Standing): string[] {
  const heading = state === 'changed' ? 'has changed since it was trusted. It now brings:' : 'brings:';
  const lines = grants.flatMap(({ kind, items }) => [
    `  ${kind.title}`,
    ...items.map(({ name, detail }) => `    ${name}: ${detail}`),
  ]);
  return [`The workspace ${root} ${heading}`, ...lines].map(visibleLine);
}

/** Asks the person at the terminal, if there is one and they have not answered for the workspace as it is. */
export async function offerTrust(
  { workspace, settingsFile }: Omit<SettingsOptions, 'env'>,
  env: Environment,
): Promise<void> {
  if (env.HOLDFAST_CALL_ID || !onTerminal(env)) return;
  const options = { env, workspace, settingsFile };
  // The run's warnings say why a workspace cannot be trusted.
  const standing = await standingOf(options).catch(() => undefined);
  if (!standing || standing.state === 'declined' || withheld(standing, options).length === 0) return;

  const context = [...listGrants(standing), 'Trusting it lets these run programs as you, without asking.'];
  const agreed = await confirm(context, 'Trust this workspace?');
  if (agreed !== undefined) await recordAnswer(standing, agreed ? 'trusted' : 'declined', env);
}
