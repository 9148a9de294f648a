import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { visibleLine } from '../../base/text.js';
import { roughDuration } from '../../base/time.js';
import type { RunDetails } from '../../client/status.js';
import { isOpen } from '../../protocol/state.js';
import { cost, runLink } from './format.js';
import { useNow, useReading } from './hooks.js';
import { Empty, Problem, State } from './parts.js';

const LIMITS = [100, 500, 2000];
const REFRESH_MS_A_RUN = 20;

const FILTERS: Record<string, (run: RunDetails) => boolean> = {
  All: () => true,
  Open: ({ state }) => isOpen(state),
  Waiting: ({ state }) => state === 'waiting',
  Closed: ({ state }) => !isOpen(state),
};

export function RunsPage(): JSX.Element {
  const [limit = 0, setLimit] = useState(LIMITS[0]);
  const [filter, setFilter] = useState('All');
  const [search, setSearch] = useState('');
  const [chosen, setChosen] = useState<string[]>([]);
  const { value: runs, error } = useReading<RunDetails[]>(`runs?limit=${limit}`, {
    everyMs: limit * REFRESH_MS_A_RUN,
  });
  const shown = runs?.filter((run) => FILTERS[filter]?.(run) && matches(run, search)) ?? [];
  const toggle = (id: string): void =>
    setChosen(chosen.includes(id) ? chosen.filter((other) => other !== id) : [...chosen.slice(-1), id]);
  const larger = LIMITS.find((next) => next > limit);

  return (
    <main>
      <header class="title">
        <h1>Runs</h1>
        {chosen.length === 1 && <span class="quiet small">Tick one more to compare</span>}
        {chosen.length === 2 && (
          <a class="button primary" href={runLink(...chosen)}>
            Compare
          </a>
        )}
        <div class="segments" role="group" aria-label="Filter">
          {Object.keys(FILTERS).map((name) => (
            <button aria-pressed={name === filter} onClick={() => setFilter(name)}>
              {name}
            </button>
          ))}
        </div>
        <input
          type="search"
          placeholder="Search  /"
          aria-label="Search"
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      </header>
      <Problem text={error} />
      {runs?.length === 0 && (
        <Empty title="No runs yet">
          Start one in a project's folder, with <code>holdfast run "fix the failing test"</code>.
        </Empty>
      )}
      {Boolean(runs?.length) && shown.length === 0 && (
        <Empty title="No run matches">Clear the search, or choose All.</Empty>
      )}
      {shown.length > 0 && <Table runs={shown} chosen={chosen} toggle={toggle} />}
      {runs?.length === limit && (
        <p class="quiet small">
          These are from the newest {limit}.{' '}
          {larger && <button onClick={() => setLimit(larger)}>Look further back</button>}
        </p>
      )}
    </main>
  );
}

function Table({
  runs,
  chosen,
  toggle,
}: {
  runs: RunDetails[];
  chosen: string[];
  toggle: (id: string) => void;
}): JSX.Element {
  const now = useNow();
  return (
    <table class="runs">
      <thead>
        <tr>
          <th class="tick" aria-label="Compare" />
          <th>Run</th>
          <th class="status">State</th>
          <th class="figure">Age</th>
          <th class="figure wide">Cycles</th>
          <th class="figure wide">Cost</th>
        </tr>
      </thead>
      <tbody>
        {runs.map((run) => (
          <tr key={run.runId}>
            <td>
              <input
                type="checkbox"
                aria-label={`Compare ${run.runId}`}
                checked={chosen.includes(run.runId)}
                onChange={() => toggle(run.runId)}
              />
            </td>
            <td>
              <a class="clip" href={runLink(run.runId)} data-stop>
                {visibleLine(run.title || run.runId)}
              </a>
              <span class="clip quiet small mono">{visibleLine(run.runId)}</span>
            </td>
            <td>
              <State run={run} />
            </td>
            <td class="figure">{roughDuration(now - Date.parse(run.createdAt))}</td>
            <td class="figure wide">{run.usage.cycles}</td>
            <td class="figure wide">{cost(run.usage)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function matches({ runId, title, workspace, model, state }: RunDetails, search: string): boolean {
  const text = [runId, title, workspace, model, state].join(' ').toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}
