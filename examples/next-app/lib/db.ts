import { PGlite } from '@electric-sql/pglite'
import pg from 'pg'

export interface Row {
  id: number
  slug: string
  updated_at: Date
}

interface Database {
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>
}

// Next.js evaluates this module once for each bundle, and while it builds. So open one database, on first use.
const shared = globalThis as { database?: Promise<Database> }

export async function query<T = Row>(sql: string, ...values: unknown[]): Promise<T[]> {
  shared.database ??= open().catch((error) => {
    shared.database = undefined
    throw error
  })
  return (await (await shared.database).query(sql, values)).rows as T[]
}

// A PostgreSQL server if there is one, else Postgres in this process.
async function open(): Promise<Database> {
  const connectionString = process.env.DATABASE_URL
  const db: Database = connectionString
    ? new pg.Pool({ connectionString }).on('error', (error) => console.error(error.message))
    : new PGlite()

  await db.query(`
    CREATE TABLE IF NOT EXISTS products (
      id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      slug text NOT NULL UNIQUE,
      updated_at timestamptz NOT NULL DEFAULT now()
    )`)
  await db.query('CREATE TABLE IF NOT EXISTS posts (LIKE products INCLUDING ALL)')
  const seed = (table: string, stem: string, count: number) =>
    db.query(`
      INSERT INTO ${table} (slug, updated_at)
      SELECT '${stem}-' || n, timestamptz '2026-01-01Z' + n * interval '1 minute'
      FROM generate_series(1, ${count}) AS n
      WHERE NOT EXISTS (SELECT FROM ${table})`)
  await seed('products', 'item', 200_000)
  await seed('posts', 'post', 1_200)
  return db
}
