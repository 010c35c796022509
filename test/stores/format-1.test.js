// What an earlier release stored must open in every later one. If this fails, change the code, not the data.
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileStore } from 'lazy-sitemap/stores'
import { expect, onTestFinished, test } from 'vitest'
import { hasPostgres, startPostgres } from '../support/servers.js'
import { absolute, createSite } from '../support/site.js'
import { expectValid } from '../support/xml.js'
import { clients } from './clients.js'
import { optionsFor } from './format-1/site.js'

async function expectToOpen(store) {
  const site = createSite({ ...optionsFor(() => ['/loaded-anew']), store })
  expect(await site.crawl()).toEqual(absolute(['/caf%C3%A9', '/b', '/c', '/item/1']))
  const [index, page] = [await site.text('/sitemap.xml'), await site.text('/sitemap-posts-1.xml')]
  expect(index).toContain('<lastmod>2024-05-06T07:08:09Z</lastmod>')
  await expectValid(index, page)
  await site.refresh()
  expect(await site.crawl()).toEqual(absolute(['/loaded-anew', '/loaded-anew']))
  expect(site.errors).toEqual([])
}

test('opens a folder of records in format 1', async () => {
  const directory = mkdtempSync(join(tmpdir(), 'lazy-sitemap-format-'))
  onTestFinished(() => rmSync(directory, { recursive: true, maxRetries: 5 }))
  cpSync(new URL('format-1/files', import.meta.url), directory, { recursive: true })
  await expectToOpen(fileStore(directory))
})

test.runIf(hasPostgres())('opens a database of schema version 1', async () => {
  const server = await startPostgres()
  onTestFinished(server.stop)
  const { client, create, close } = await clients.pg(server.url)
  onTestFinished(close)
  await client.query(readFileSync(new URL('format-1/postgres.sql', import.meta.url), 'utf8'))
  await expectToOpen(create())
})
