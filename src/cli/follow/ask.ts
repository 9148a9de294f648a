// The inline approval prompt for one request: what it shows, and what each key does. Pure.
import { visibleLine } from '../../base/text.js';
import { roughDuration } from '../../base/time.js';
import { exactLine } from '../../protocol/call-text.js';
import type { PendingRequest } from '../../protocol/status.js';
import { barred, fieldRows, fit } from '../format.js';
import { chop } from '../layout.js';
import type { Style } from '../output.js';
import type { RuleOffer } from './rule-offer.js';
import { ESCAPE, typeInto } from './typing.js';

/**
 * The choices appear only after the keyboard has been still this long, so typing ahead cannot answer. It is in
 * frames because a busy process reads no keys, and that must not pass for stillness.
 */
const STILL_FRAMES = 5;

/** The choices keep their places on any terminal of 50 columns or more. */
const CHOICE_COLUMNS = 48;

export type Choice =
  | { action: 'approve'; remember?: boolean }
  | { action: 'reject'; message?: string }
  | { action: 'edit' }
  | { action: 'view' }
  | { action: 'add_rule' };

export interface Ask {
  request: PendingRequest;
  rule?: RuleOffer;
  /** Frames left until keys count. */
  wait: number;
  /** Set while a message for the model is being typed. */
  message?: string;
  /** Set while the rule is on show, before it is added. */
  confirming?: boolean;
}

interface Key {
  key: string;
  label: string;
  press: (ask: Ask) => Ask | Choice;
  offered?: (ask: Ask) => boolean;
}

const KEYS: Key[] = [
  { key: 'y', label: 'approve', press: () => ({ action: 'approve' }) },
  { key: 'n', label: 'reject', press: () => ({ action: 'reject' }) },
  { key: 'm', label: 'reject with a message', press: (ask) => ({ ...ask, message: '' }) },
  { key: 'a', label: 'allow for this run', press: () => ({ action: 'approve', remember: true }) },
  {
    key: 'r',
    label: 'approve and add a rule',
    press: (ask) => ({ ...ask, confirming: true, wait: STILL_FRAMES }),
    offered: ({ rule }) => rule !== undefined,
  },
  {
    key: 'e',
    label: 'edit and approve',
    press: () => ({ action: 'edit' }),
    offered: ({ request }) => !request.shortened,
  },
  { key: 'v', label: 'view in a pager', press: () => ({ action: 'view' }) },
];

const RULE_KEYS: Key[] = [
  { key: 'y', label: 'add it and approve', press: () => ({ action: 'add_rule' }) },
  { key: 'n', label: 'go back', press: ({ request, rule }) => openAsk(request, rule) },
];

function keysOf(ask: Ask): Key[] {
  return ask.confirming ? RULE_KEYS : KEYS.filter(({ offered }) => offered?.(ask) ?? true);
}

export function openAsk(request: PendingRequest, rule?: RuleOffer): Ask {
  return { request, rule, wait: STILL_FRAMES };
}

export function tick(ask: Ask): Ask {
  return { ...ask, wait: Math.max(0, ask.wait - 1) };
}

/** `input` is what the terminal sent at once. More than one key is a paste, which chooses nothing. */
export function press(ask: Ask, input: string): Ask | Choice {
  if (ask.wait > 0) return { ...ask, wait: STILL_FRAMES };
  if (ask.message !== undefined) return type(ask, ask.message, input);
  if (input === ESCAPE && ask.confirming) return openAsk(ask.request, ask.rule);
  return (
    keysOf(ask)
      .find(({ key }) => key === input.toLowerCase().replace(/\r$/, ''))
      ?.press(ask) ?? ask
  );
}

function type(ask: Ask, message: string, input: string): Ask | Choice {
  if (input === ESCAPE) return { ...ask, message: undefined };
  const { text, entered } = typeInto(message, input);
  return entered ? { action: 'reject', message: text.trim() || undefined } : { ...ask, message: text };
}

/** The rule, once the person has asked to see it. */
export function paintRule({ rule, confirming }: Ask, style: Style): string[] {
  if (!rule || !confirming) return [];
  const { colors } = style;
  const width = style.width - 2;
  const rows = fieldRows(
    { label: 'New rule', lines: [{ sign: '+', text: exactLine(rule.text) }] },
    { colors, width },
  );
  return barred(['', ...rows, ...fit(rule.reach, width).map(colors.dim)], style);
}

interface Surroundings {
  /** How many requests come after this one. */
  waiting: number;
  /** Whether the request has left the live rows for the scrollback. */
  spilled: boolean;
  now: number;
}

/** The rows below the request. */
export function paintChoices(ask: Ask, { waiting, spilled, now }: Surroundings, style: Style): string[] {
  const { colors, width } = style;
  const { id, expiresAt } = ask.request;
  const facts = [
    spilled && `request ${visibleLine(id)} is above`,
    expiresAt && `${roughDuration(Date.parse(expiresAt) - now)} left`,
    waiting > 0 && `${waiting} more after this one`,
  ].filter(Boolean);
  const rows = ask.wait > 0 ? [''] : promptRows(ask, { colors, width: width - 2 });
  return [
    ...barred(rows.slice(0, -1), style),
    `${colors.yellow('╰')} ${rows.at(-1)}`.trimEnd(),
    ...(facts.length > 0 ? fit(facts.join(' · '), width - 2).map((row) => `  ${colors.dim(row)}`) : []),
  ];
}

function promptRows(ask: Ask, { colors, width }: Style): string[] {
  if (ask.message !== undefined) {
    const help = fit('Tell the model why. Enter sends, Esc goes back.', width).map(colors.dim);
    return [...chop(`${visibleLine(ask.message)}▏`, width), ...help];
  }
  const rows: string[][] = [];
  let used = Infinity;
  for (const { key, label } of keysOf(ask)) {
    const columns = `${key} ${label}`.length;
    if (used + columns > Math.min(width, CHOICE_COLUMNS)) {
      rows.push([]);
      used = 0;
    }
    rows.at(-1)?.push(`${colors.bold(colors.yellow(key))} ${label}`);
    used += columns + 2;
  }
  return rows.map((row) => row.join('  '));
}
