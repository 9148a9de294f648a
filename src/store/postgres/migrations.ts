import { HoldfastError, hasCode } from '../../base/errors.js';
import type { Database } from './database.js';

/** "holdfast" has no meaning as a number: any constant that other programs are unlikely to use will do. */
const MIGRATION_LOCK = 0x68_6f_6c_64_00;
const NO_SUCH_TABLE = '42P01';

/** Each runs once, in order. Users' databases have run these: add to the list, and never change one. */
const MIGRATIONS = [
  // JSON is kept as text, since hashes and signatures cover its very bytes.
  `create table holdfast.content (
     area text collate "C" not null,
     hash text collate "C" not null,
     bytes bytea not null,
     touched_at timestamptz not null default clock_timestamp(),
     primary key (area, hash)
   );
   create table holdfast.records (key text collate "C" primary key, value text not null);
   create table holdfast.events (
     log text collate "C" not null,
     position bigint generated always as identity,
     entry text not null,
     primary key (log, position)
   );`,
];

/** Safe when many start together. A database that is up to date is only read, so a role with no right to create can use it. */
export async function migrate(database: Database, migrations: string[] = MIGRATIONS): Promise<void> {
  await database.locked(MIGRATION_LOCK, async (client) => {
    const version = await client
      .query<{ version: number | null }>('select max(version) as version from holdfast.migrations')
      .then(
        ({ rows }) => rows[0]?.version ?? 0,
        (error: unknown) => (hasCode(error, NO_SUCH_TABLE) ? 0 : Promise.reject(error)),
      );
    if (version > migrations.length) {
      throw new HoldfastError(
        'store_version',
        `The store at ${database.name} has format ${version}, and this Holdfast reads format ${migrations.length}. Upgrade Holdfast.`,
      );
    }
    if (version === migrations.length) return;
    // One query is one transaction, so a migration that is cut short leaves nothing.
    await client.query(
      [
        // `if not exists` would need the right to create one even where it does.
        "do $$ begin if to_regnamespace('holdfast') is null then create schema holdfast; end if; end $$",
        'create table if not exists holdfast.migrations (version integer primary key, applied_at timestamptz not null default now())',
        ...migrations.slice(version),
        `insert into holdfast.migrations (version) select generate_series(${version + 1}, ${migrations.length})`,
      ].join(';\n'),
    );
  });
}
