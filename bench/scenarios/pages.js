// One cold page, in this process.
import assert from 'node:assert/strict'
import { coldRequest, lazySitemap, PEERS, UNESCAPED } from '../contenders.js'
import { interleave, mapValues, median, time } from '../measure.js'
import { LOCALES, richRow, rowsFrom } from '../rows.js'
import { unpack, verifyPage } from '../verify.js'

const ROUNDS = 15

async function race(tasks, verify) {
  for (const [name, task] of Object.entries(tasks)) verify(await task(), name)
  const timed = mapValues(tasks, (task) => async () => (await time(task)).ms)
  return mapValues(await interleave(timed, ROUNDS, 3), median)
}

export async function plain() {
  const rows = rowsFrom(0, 50_000)
  const tasks = {
    'lazy-sitemap': lazySitemap(rows),
    'lazy-sitemap, async generator': coldRequest(async function* () {
      for (const row of rows) yield row
    }),
    'lazy-sitemap, list': coldRequest(rows),
    ...mapValues(PEERS, (peer) => peer(rows)),
    index: coldRequest(
      { count: () => 500_000_000, page: () => assert.fail('The index loaded a page') },
      '/sitemap.xml',
      {},
    ),
  }
  return race(tasks, (bytes, name) =>
    name === 'index'
      ? assert.equal(unpack(bytes).split('<sitemap>').length - 1, 50_000)
      : verifyPage(bytes, 0, rows.length, { isWellFormed: !UNESCAPED.has(name) }),
  )
}

export async function rich() {
  const rows = rowsFrom(0, 10_000, richRow)
  const tasks = { 'lazy-sitemap': lazySitemap(rows), ...mapValues(PEERS, (peer) => peer(rows)) }
  delete tasks['express-sitemap-xml'] // It has no hreflang.
  return race(tasks, (bytes, name) =>
    verifyPage(bytes, 0, rows.length, {
      links: LOCALES.length,
      images: 3,
      isWellFormed: !UNESCAPED.has(name),
    }),
  )
}

/** What checking and compressing cost where there is next to nothing to render. */
export async function small() {
  const rows = rowsFrom(0, 100)
  const tasks = { 'lazy-sitemap': lazySitemap(rows), ...mapValues(PEERS, (peer) => peer(rows)) }
  return race(tasks, (bytes, name) =>
    verifyPage(bytes, 0, rows.length, { isWellFormed: !UNESCAPED.has(name) }),
  )
}
