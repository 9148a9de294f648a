// Where a run's time and tokens went, for the steps that the page has read.
import type { JSX } from 'preact';
import type { StepView } from '../shapes.js';
import { stepId } from './conversation.js';
import { cached, cost, duration, tokens } from './format.js';
import { useNow } from './hooks.js';

const LANES = ['model', 'tool', 'waiting'] as const;

interface Span {
  lane: (typeof LANES)[number];
  from: number;
  to: number;
  recovered?: boolean;
}

export function Timeline({
  runId,
  steps,
  open,
}: {
  runId: string;
  steps: StepView[];
  open: boolean;
}): JSX.Element | null {
  const now = useNow();
  const cycles = steps.filter(({ reply }) => reply);
  const spans = cycles.flatMap((step) => spansOf(step, open ? now : undefined));
  if (spans.length === 0) return null;
  const start = Math.min(...spans.map(({ from }) => from));
  const length = Math.max(...spans.map(({ to }) => to)) - start || 1;
  const share = (ms: number): string => `${(100 * ms) / length}%`;
  return (
    <>
      <h2>
        Time
        {steps[0]?.seq !== 0 && (
          <span class="quiet"> since cycle {cycles[0]?.reply && cycles[0].cycle + 1}</span>
        )}
      </h2>
      {LANES.map((lane) => {
        const own = spans.filter((span) => span.lane === lane);
        return (
          <div class="lane">
            <span class="quiet">{lane}</span>
            <div class="track">
              {own.map(({ from, to, recovered }) => (
                <i
                  class={`${lane} ${recovered ? 'recovered' : ''}`}
                  title={`${duration(to - from)}${recovered ? ', recovered after a crash' : ''}`}
                  style={{ left: share(from - start), width: share(to - from) }}
                />
              ))}
            </div>
            <span class="figure">{duration(own.reduce((sum, { from, to }) => sum + to - from, 0))}</span>
          </div>
        );
      })}
      <table class="cycles">
        <thead>
          <tr>
            <th>Cycle</th>
            <th class="figure">Tokens</th>
            <th class="figure">Cached</th>
            <th class="figure">Cost</th>
          </tr>
        </thead>
        <tbody>
          {cycles.map(
            ({ seq, cycle, reply, calls }) =>
              reply && (
                <tr key={seq}>
                  <td>
                    <button
                      class="plain"
                      onClick={() =>
                        document.getElementById(stepId(runId, seq))?.scrollIntoView({ block: 'center' })
                      }
                    >
                      {cycle + 1}
                    </button>
                    {calls.some(({ recovered }) => recovered) && <span class="tag recovered">recovered</span>}
                  </td>
                  <td class="figure">{tokens(reply.usage)}</td>
                  <td class="figure">{cached(reply.usage)}</td>
                  <td class="figure">{cost(reply.usage)}</td>
                </tr>
              ),
          )}
        </tbody>
      </table>
    </>
  );
}

/** What has begun and not ended lasts until `now`, if the run is open. */
function spansOf({ reply, at, calls }: StepView, now: number | undefined): Span[] {
  const span = (lane: Span['lane'], from: string | undefined, to: string | undefined): Span[] => {
    const end = to ? Date.parse(to) : now;
    return from && end ? [{ lane, from: Date.parse(from), to: Math.max(end, Date.parse(from)) }] : [];
  };
  return [
    ...span('model', reply?.asked_at, at),
    ...calls.flatMap(({ requestedAt, answeredAt, startedAt, endedAt, recovered }) => [
      ...span('waiting', requestedAt, answeredAt ?? endedAt),
      ...span('tool', startedAt, endedAt).map((found) => ({ ...found, recovered })),
    ]),
  ];
}
