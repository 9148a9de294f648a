import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { HoldfastError, messageOf } from '../../base/errors.js';
import { sha256 } from '../../base/hash.js';

const CONNECTIONS = 10;
const CONNECT_WITHIN_MS = 5000;

// After a failover, a connection can stay open with nothing behind it.
const KEEP_ALIVE_MS = 10_000;
const ANSWER_WITHIN_MS = 120_000;

/** A restart or a failover is waited out here. A longer outage goes back to Temporal, which retries without limit. */
const PATIENCE_MS = 20_000;
const RETRY_MS = 200;

/** SQLSTATE classes: a broken connection, too few resources to connect, and a server that is stopping or starting. */
const PASSING = /^(08|53300|57P0[123]|40P01)/;

/** A pool whose statements are all safe to send twice, and so are sent again when a connection breaks. */
export class Database {
  /** For messages. It has no password. */
  readonly name: string;
  readonly #config: pg.PoolConfig;
  readonly #pool: pg.Pool;
  readonly #statements = new Map<string, string>();

  constructor(url: string) {
    const { protocol, host, pathname } = new URL(url);
    this.name = `${protocol}//${host}${pathname}`;
    this.#config = {
      connectionString: url,
      application_name: 'holdfast',
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
      connectionTimeoutMillis: CONNECT_WITHIN_MS,
    };
    this.#pool = new pg.Pool({
      ...this.#config,
      max: CONNECTIONS,
      query_timeout: ANSWER_WITHIN_MS,
      allowExitOnIdle: true,
    });
    // An idle connection that breaks is simply replaced.
    this.#pool.on('error', () => {});
  }

  async query<Row extends pg.QueryResultRow>(text: string, values: unknown[] = []): Promise<Row[]> {
    const name = this.#statements.get(text) ?? sha256(text).slice(0, 16);
    this.#statements.set(text, name);
    const patience = Date.now() + PATIENCE_MS;
    for (;;) {
      try {
        return (await this.#pool.query<Row>({ name, text, values })).rows;
      } catch (error) {
        const passing = !(error instanceof pg.DatabaseError) || PASSING.test(error.code ?? '');
        if (!passing || this.#pool.ending || Date.now() > patience) throw this.explain(error);
        await sleep(RETRY_MS);
      }
    }
  }

  /** A connection of its own, for what lasts a session. The caller ends it. */
  async connect(): Promise<pg.Client> {
    const client = new pg.Client(this.#config).on('error', () => {});
    await client.connect();
    return client;
  }

  /** Runs `work` under a lock that ends with its connection. The pool outlasts a restart and the lock does not, hence `lost`. */
  async locked<T>(lock: number, work: (client: pg.Client, lost: AbortSignal) => Promise<T>): Promise<T> {
    const client = await this.connect();
    const lost = new AbortController();
    client.on('error', (error) => lost.abort(this.explain(error)));
    try {
      await client.query('select pg_advisory_lock($1)', [lock]);
      return await work(client, lost.signal);
    } finally {
      await client.end();
    }
  }

  explain(error: unknown): HoldfastError {
    if (error instanceof HoldfastError) return error;
    const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    return new HoldfastError(
      'store_unavailable',
      `Cannot use the store at ${this.name}: ${cause}. Check the database, and HOLDFAST_STORE.`,
    );
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end();
  }
}
