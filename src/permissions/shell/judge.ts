import { plural, shorten } from '../../base/text.js';
import type { Decision } from '../../protocol/decision.js';
import { type Candidate, oneLine, stricter } from '../findings.js';
import { MAX_LINE_LENGTH, PastLimit } from '../limits.js';
import { absolutePath, type GatedCall } from '../match.js';
import type { Walk } from '../walk.js';
import { type Part, parseLine } from './line.js';
import { hasPattern, LineMatcher } from './match.js';
import { ReadOnlyCheck } from './read-only.js';
import type { Target } from './redirections.js';

type Finding = Decision & { text: string };

/** A decision is stored and shown whole, so it stays small. */
const MAX_LISTED = 100;
const MAX_LISTED_TEXT = 500;
const SETS_BEARINGS = /\b(HOME|PWD|CDPATH)\b(?<!\$\w+|\$\{\w+)/;

/** Each part walks the rules on its own, and the line gets the strictest verdict. Throws `PastLimit`. */
export function judgeLine(call: GatedCall, text: string, walk: Walk): Decision {
  if (text.length > MAX_LINE_LENGTH) {
    throw new PastLimit(`has a command line of more than ${plural(MAX_LINE_LENGTH, 'character')}`);
  }
  const { world } = walk;
  const { cwd } = call.args;
  const start = world.resolve(typeof cwd === 'string' ? absolutePath(cwd, world) : world.workspace);
  const isLost = SETS_BEARINGS.test(text);
  const terrain = { ...world, home: isLost ? undefined : world.home, hasCdPath: isLost || world.hasCdPath };
  const line = parseLine(text, { folders: start === undefined ? undefined : [start], terrain });

  const matcher = new LineMatcher(call, { ...line, text }, world);
  const readOnly = new ReadOnlyCheck(world, terrain.home);
  const fedFromOutside = new Set(
    line.plumbing
      .filter(({ targets }) => targets.some(({ reads, paths }) => reads && !readOnly.mayRead(paths)))
      .flatMap(({ parts }) => parts),
  );
  const applies = ({ rule, proviso }: Candidate, part: Part): boolean =>
    matcher.matches(rule, part) && (!proviso || (!fedFromOutside.has(part) && readOnly.passes(part)));

  // A built-in rule starts with the name of its program, and most are not in the line at all.
  const candidates = walk
    .candidatesFor(call)
    .filter(({ rule, proviso }) => !proviso || text.includes(String([rule.matches?.cmd].flat()[0])));
  const allowedByPattern = new Set<Part>();
  const findings = line.parts.map((part): Finding => {
    const found = walk.first(candidates, (candidate) => applies(candidate, part));
    if (found?.rule.action === 'allow' && hasPattern(found.rule)) allowedByPattern.add(part);
    const doubt = line.error
      ? `the line does not parse (${oneLine(line.error)})`
      : part.hazard && `it ${part.hazard}`;
    return { ...walk.conclude(found, doubt && `${doubt}, so no pattern allows it`), text: part.text };
  });
  const writes = line.plumbing
    .filter(({ parts }) => parts.some((part) => allowedByPattern.has(part)))
    .flatMap(({ targets }) => targets.filter((target) => target.writes));
  const distinct = new Map(writes.map((target) => [JSON.stringify(target), target])).values();
  return summarise([...findings, ...Array.from(distinct, (target) => judgeWrite(target, walk))]);
}

function judgeWrite({ text, paths }: Target, walk: Walk): Finding {
  if (!paths) return { ...walk.conclude(undefined, 'the file that it writes is not known beforehand'), text };
  const decision = paths.map((path) => walk.judge('create_file', { path })).reduce(stricter);
  return { ...decision, reason: `it needs create_file, and ${decision.reason}`, text };
}

function summarise(findings: Finding[]): Decision {
  const deciding = findings.reduce(stricter);
  const { text, ...decision } = deciding;
  const listed = findings.filter((finding, index) => index < MAX_LISTED || finding === deciding);
  const parts = listed.map(({ halts: _halts, message: _message, ...part }) => {
    return { ...part, text: shorten(part.text, MAX_LISTED_TEXT) };
  });
  if (findings.length === 1) return { ...decision, parts };
  const lead = decision.action === 'allow' ? `all ${findings.length} parts are allowed; ` : '';
  const unlisted = findings.length - listed.length;
  const tail = unlisted > 0 ? `; ${plural(unlisted, 'more part')} not listed` : '';
  return { ...decision, reason: `${lead}for "${oneLine(text)}", ${decision.reason}${tail}`, parts };
}
