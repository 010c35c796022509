import { createSitemap } from 'lazy-sitemap'
import { expect, onTestFinished } from 'vitest'
import { locsIn } from './xml.js'

export const BASE = 'https://example.com'

/** A sitemap for one test, with its warnings and errors collected and ways to ask it things. */
export function createSite(options) {
  const [warnings, errors] = [[], []]
  const sitemap = createSitemap({
    baseUrl: BASE,
    onWarning: (warning) => warnings.push(warning),
    onError: (error) => errors.push(error),
    ...options,
  })
  onTestFinished(() => sitemap.close())

  const get = (url, headers, method) => sitemap.fetch(new Request(new URL(url, BASE), { headers, method }))
  const text = async (url, headers) => {
    const response = await get(url, headers)
    expect(response.status, `${url} ${errors.at(-1)?.message ?? ''}`).toBe(200)
    return response.text()
  }
  const locs = async (url, headers) => locsIn(await text(url, headers))
  /** Every URL of every page, as a crawler would find them. */
  const crawl = async (index = '/sitemap.xml') => {
    const urls = []
    for (const page of await locs(index)) urls.push(await locs(page))
    return urls.flat()
  }
  const status = async (url, headers) => (await get(url, headers)).status
  return { ...sitemap, sitemap, warnings, errors, get, status, text, locs, crawl }
}

/** `/p/0` to `/p/(count - 1)`, or a part of such a list. */
export const paths = (count, from = 0, stem = '/p/') =>
  Array.from({ length: count }, (_, n) => stem + (from + n))

export const absolute = (list, base = BASE) => list.map((path) => base + path)

/** A counted provider over an array, which may change. */
export const counted = (rows, options) => ({
  count: () => rows.length,
  page: ({ offset, limit }) => rows.slice(offset, offset + limit),
  ...options,
})

/** A promise that the test settles, to hold a provider at a chosen point. */
export function gate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { opened, open }
}
