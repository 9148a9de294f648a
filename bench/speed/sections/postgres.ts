import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { createClient } from '../../../src/client/client.js';
import { Postgres } from '../../postgres.js';
import { holdfast, temporalClient, type Contender } from '../contenders.js';
import { interleave, mean } from '../measure.js';
import { compared, figure, type Row } from '../report.js';
import type { Stage } from '../stage.js';

const TABLES = ['content', 'records', 'events'];
const RESULT_BYTES = 2000;

export async function postgres(stage: Stage, quick: boolean): Promise<Row[]> {
  const [rounds, cycles] = quick ? [2, 10] : [7, 20];
  const server = await Postgres.start(join(stage.root, 'postgres'));
  const url = await server.createDatabase();
  const env = { ...stage.env, HOLDFAST_STORE: url };
  const client = await createClient({ env });
  try {
    const also = (): string => `echo ${randomUUID()} > notes.txt`;
    const msPerCycle = (contender: Contender) => async () =>
      mean((await contender.run({ cycles, also })).cycleMs);
    const shared = await holdfast(stage, { env, client });
    const ms = await interleave(rounds, {
      shared: msPerCycle(shared),
      files: msPerCycle(await holdfast(stage)),
    });

    // The difference between a longer run and a shorter one leaves out what opening and closing cost.
    const temporal = await temporalClient(stage.address);
    const measure = async (count: number): Promise<{ rows: number; bytes: number; actions: number }> => {
      const before = await sizeOf(server, url);
      const { id } = await shared.run({ cycles: count, also, resultBytes: RESULT_BYTES });
      const after = await sizeOf(server, url);
      const { events } = await temporal.workflow.getHandle(id).fetchHistory();
      const actions = events?.filter(
        (event) =>
          event.activityTaskScheduledEventAttributes ??
          event.timerStartedEventAttributes ??
          event.markerRecordedEventAttributes ??
          event.upsertWorkflowSearchAttributesEventAttributes,
      );
      return {
        rows: after.rows - before.rows,
        bytes: after.bytes - before.bytes,
        actions: actions?.length ?? NaN,
      };
    };
    const [short, long] = [await measure(10), await measure(40)];
    await temporal.connection.close();
    const each = (key: keyof typeof short): number => (long[key] - short[key]) / 30;
    return [
      compared({
        what: 'A cycle on PostgreSQL',
        unit: 'ms',
        ours: ms.shared,
        against: ['on files', ms.files],
        target: ['at most', 1.3],
      }),
      {
        what: 'What it adds, with a result of 2 KB',
        ours: `${each('actions').toFixed(1)} Temporal actions, ${each('rows').toFixed(1)} rows, ${figure(each('bytes') / 1000, 'KB')}`,
      },
    ];
  } finally {
    await stage.endChildren();
    await client.close();
    await server.crash();
  }
}

/** Bytes are the rows' own, as PostgreSQL stores them, without indexes. */
async function sizeOf(server: Postgres, url: string): Promise<{ rows: number; bytes: number }> {
  const all = TABLES.map((table) => `select pg_column_size(t.*) as size from holdfast.${table} t`).join(
    ' union all ',
  );
  const [row] = await server.query(url, `select count(*) as rows, sum(size) as bytes from (${all}) sizes`);
  return { rows: Number(row?.rows), bytes: Number(row?.bytes) };
}
