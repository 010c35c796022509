import { fileURLToPath } from 'node:url'
import pg from 'pg'
import Sitemapper from 'sitemapper'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { freePort, startProcess } from './support/process.js'
import { hasPostgres, startPostgres } from './support/servers.js'
import { absolute, paths } from './support/site.js'
import { expectValid, locsIn } from './support/xml.js'

async function startExample(DATABASE_URL) {
  const cwd = fileURLToPath(new URL('../examples/express-app', import.meta.url))
  const env = { PORT: await freePort(), DATABASE_URL }
  return {
    port: env.PORT,
    server: await startProcess(process.execPath, ['server.js'], { cwd, env, ready: /outlet: / }),
  }
}

let port, server
beforeAll(async () => void ({ port, server } = await startExample('')))
afterAll(() => server.stop())

async function crawl(origin) {
  const { sites, errors } = await new Sitemapper({ timeout: 100_000, concurrency: 4 }).fetch(
    `${origin}/sitemap.xml`,
  )
  expect(errors).toEqual([])
  return sites.sort()
}

const shared = ['/', '/about', '/contact', ...paths(200_000, 1, '/products/item-')]

test('it prints the URL to open', () => {
  expect(server.output()).toContain(`http://localhost:${port}/sitemap.xml`)
})

test('a crawler finds every row of the shop exactly once', async () => {
  const origin = `http://localhost:${port}`
  expect(await crawl(origin)).toEqual(absolute([...shared, ...paths(1_200, 1, '/blog/post-')], origin).sort())
})

test('the outlet has its own URLs, and no blog', async () => {
  const origin = `http://127.0.0.1:${port}`
  expect(await crawl(origin)).toEqual(absolute(shared, origin).sort())
})

test('a product that is written shows in the next request, and its URL works', async () => {
  const origin = `http://127.0.0.1:${port}`
  const read = async (path) => (await fetch(origin + path)).text()
  expect(locsIn(await read('/sitemap-products-21.xml'))).toHaveLength(1)

  const body = JSON.stringify({ slug: 'café & 50%' })
  await fetch(`${origin}/products`, { method: 'POST', body, headers: { 'content-type': 'application/json' } })

  const page = await read('/sitemap-products-21.xml')
  await expectValid(page, await read('/sitemap.xml'))
  expect(await (await fetch(locsIn(page)[1])).json()).toMatchObject({ slug: 'café & 50%' })
})

test.runIf(hasPostgres())('with DATABASE_URL it lists the rows of that server', async () => {
  const postgres = await startPostgres()
  onTestFinished(() => postgres.stop())
  const example = await startExample(postgres.url)
  onTestFinished(() => example.server.stop())

  const client = new pg.Client(postgres.url)
  await client.connect()
  await client.query("UPDATE products SET slug = 'from-outside' WHERE id = 200000")
  await client.end()

  const origin = `http://127.0.0.1:${example.port}`
  const page = await (await fetch(`${origin}/sitemap-products-21.xml`)).text()
  expect(locsIn(page)).toEqual([`${origin}/products/from-outside`])
})
