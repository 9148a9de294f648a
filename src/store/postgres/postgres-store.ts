import { HoldfastError } from '../../base/errors.js';
import { sha256 } from '../../base/hash.js';
import { missingContent, type IsGarbage, type Key, type LogPage, type Store } from '../store.js';
import { Database } from './database.js';
import { CHANNEL, Listener } from './listener.js';
import { migrate } from './migrations.js';

const GC_LOCK = 0x68_6f_6c_64_01;
const PAGE_ROWS = 500;
const BATCH_BYTES = 2 ** 23;

/** In the order of bytes, "0" comes straight after "/". */
const BELOW = "key >= $1 and key < left($1, -1) || '0'";

type Area = 'content' | 'blobs';

/** The store of a fleet. docs/operations.md describes its tables. */
export class PostgresStore implements Store {
  readonly shared = true;
  readonly #database: Database;
  readonly #listener: Listener;

  private constructor(database: Database) {
    this.#database = database;
    this.#listener = new Listener(database);
  }

  static async open(url: string): Promise<PostgresStore> {
    const database = new Database(url);
    await migrate(database).catch(async (error: unknown) => {
      await database.close();
      throw database.explain(error);
    });
    return new PostgresStore(database);
  }

  get name(): string {
    return this.#database.name;
  }

  async put(value: unknown): Promise<string> {
    const bytes = Buffer.from(JSON.stringify(value));
    const hash = sha256(bytes);
    await this.#database.query(
      `insert into holdfast.content (area, hash, bytes) values ('content', $1, $2)
       on conflict (area, hash) do update set touched_at = clock_timestamp()`,
      [hash, bytes],
    );
    return hash;
  }

  async get(hash: string): Promise<string> {
    return (await this.#fetch('content', hash)).toString();
  }

  putAll(values: readonly unknown[]): Promise<void> {
    return this.#keep(
      'content',
      values.map((value) => Buffer.from(JSON.stringify(value))),
    );
  }

  putBlobs(blobs: readonly Uint8Array[]): Promise<void> {
    return this.#keep('blobs', blobs);
  }

  getBlob(hash: string): Promise<Buffer> {
    return this.#fetch('blobs', hash);
  }

  async sweep(isGarbage: IsGarbage, { dryRun }: { dryRun: boolean }): Promise<number> {
    let bytes = 0;
    for (let after = ['', '']; ;) {
      const page = await this.#database.query<{
        area: string;
        hash: string;
        size: number;
        at: number;
        stamp: string;
      }>(
        `select area, hash, octet_length(bytes) as size, extract(epoch from touched_at)::float8 * 1000 as at, touched_at::text as stamp
         from holdfast.content where (area, hash) > ($1, $2) order by area, hash limit ${PAGE_ROWS}`,
        after,
      );
      for (const { area, hash, size, at, stamp } of page) {
        after = [area, hash];
        if (!isGarbage(hash, at)) continue;
        const unlessTouched =
          'delete from holdfast.content where area = $1 and hash = $2 and touched_at = $3 returning 1';
        if (dryRun || (await this.#database.query(unlessTouched, [area, hash, stamp])).length > 0)
          bytes += size;
      }
      if (page.length < PAGE_ROWS) return bytes;
    }
  }

  exclusively<T>(work: (lost: AbortSignal) => Promise<T>): Promise<T> {
    return this.#database.locked(GC_LOCK, (_client, lost) => work(lost));
  }

  async write(key: Key, value: unknown, after?: Promise<unknown>): Promise<unknown> {
    await after;
    const insert =
      'insert into holdfast.records (key, value) values ($1, $2) on conflict do nothing returning 1';
    if ((await this.#database.query(insert, [key.join('/'), JSON.stringify(value)])).length > 0) return value;
    const winner = await this.read(key);
    return winner === undefined ? this.write(key, value) : winner;
  }

  async read(key: Key): Promise<unknown> {
    const [row] = await this.#database.query<{ value: string }>(
      'select value from holdfast.records where key = $1',
      [key.join('/')],
    );
    return row && JSON.parse(row.value);
  }

  async names(key: Key): Promise<string[]> {
    const select = `select distinct split_part(substr(key, length($1) + 1), '/', 1) as name from holdfast.records`;
    const rows = await this.#database.query<{ name: string }>(
      key.length > 0 ? `${select} where ${BELOW}` : select,
      [prefixOf(key)],
    );
    return rows.map(({ name }) => name);
  }

  async remove(key: Key): Promise<void> {
    await this.#database.query(`delete from holdfast.records where key = left($1, -1) or (${BELOW})`, [
      prefixOf(key),
    ]);
  }

  async *recordsBelow(key: Key): AsyncIterable<string> {
    const select = `select key, value from holdfast.records where ${BELOW} and key > $2 order by key limit ${PAGE_ROWS}`;
    for (let after: string | undefined = ''; after !== undefined;) {
      const page: { key: string; value: string }[] = await this.#database.query(select, [
        prefixOf(key),
        after,
      ]);
      yield* page.map(({ value }) => value);
      after = page.at(PAGE_ROWS - 1)?.key;
    }
  }

  /** The lock makes one log's entries commit in the order of their positions, so a reader passes over none. */
  async append(log: string, entries: unknown[]): Promise<void> {
    await this.#database.query(
      `with turn as materialized (
         select pg_advisory_xact_lock(1, hashtext($1)), set_config('synchronous_commit', 'off', true), pg_notify('${CHANNEL}', $1)
       )
       insert into holdfast.events (log, entry) select $1, entry from turn, unnest($2::text[]) as entry`,
      [log, entries.map((entry) => JSON.stringify(entry))],
    );
  }

  async readLog(log: string, cursor: number): Promise<LogPage> {
    const rows = await this.#database.query<{ position: string; entry: string }>(
      `select position, entry from holdfast.events where log = $1 and position > $2 order by position limit ${PAGE_ROWS}`,
      [log, cursor],
    );
    return {
      entries: rows.map(({ entry }): unknown => JSON.parse(entry)),
      cursor: Number(rows.at(-1)?.position ?? cursor),
    };
  }

  async endOfLog(log: string): Promise<number> {
    const [row] = await this.#database.query<{ last: string | null }>(
      'select max(position) as last from holdfast.events where log = $1',
      [log],
    );
    return Number(row?.last ?? 0);
  }

  async recentInLog(log: string): Promise<number> {
    const [row] = await this.#database.query<{ position: string }>(
      'select position from holdfast.events where log = $1 order by position desc offset 1000 limit 1',
      [log],
    );
    return Number(row?.position ?? 0);
  }

  async removeLog(log: string): Promise<void> {
    await this.#database.query('delete from holdfast.events where log = $1', [log]);
  }

  awaitLog(log: string, cursor: number, signal: AbortSignal): Promise<void> {
    return this.#listener.wait(log, signal, async () => (await this.endOfLog(log)) > cursor);
  }

  async close(): Promise<void> {
    await Promise.all([this.#listener.close(), this.#database.close()]);
  }

  /** In the order of hashes, so that two writers of the same files cannot deadlock. */
  async #keep(area: Area, items: readonly Uint8Array[]): Promise<void> {
    const rest = [...new Map(items.map((bytes) => [sha256(bytes), bytes]))].sort(([a], [b]) =>
      a < b ? -1 : 1,
    );
    while (rest.length > 0) {
      let size = 0;
      const full = rest.findIndex(([, bytes]) => (size += bytes.length) > BATCH_BYTES);
      const batch = rest.splice(0, full < 0 ? rest.length : full + 1);
      await this.#database.query(
        `insert into holdfast.content (area, hash, bytes) select $1, * from unnest($2::text[], $3::bytea[])
         on conflict (area, hash) do update set touched_at = clock_timestamp()`,
        [area, batch.map(([hash]) => hash), batch.map(([, bytes]) => bytes)],
      );
    }
  }

  async #fetch(area: Area, hash: string): Promise<Buffer> {
    const [row] = await this.#database.query<{ bytes: Buffer }>(
      'select bytes from holdfast.content where area = $1 and hash = $2',
      [area, hash],
    );
    if (!row) throw missingContent(this.name, hash);
    if (sha256(row.bytes) === hash) return row.bytes;
    throw new HoldfastError(
      'store_damaged',
      `The content ${hash} in ${this.name} is damaged. Restore it from a backup.`,
    );
  }
}

function prefixOf(key: Key): string {
  return key.map((name) => `${name}/`).join('');
}
