// The servers under test. Each loads only the library that it uses, so that its memory is its own.
import { once } from 'node:events'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import express from 'express'
import { peakMb } from './peak-memory.js'
import { BASE, countedProducts, productRow, rowsFrom, streamedProducts, yieldedProducts } from './rows.js'

async function ours(products, options) {
  const { sitemap } = await import('lazy-sitemap/express')
  return sitemap({ baseUrl: BASE, providers: { products }, ...options })
}

async function peer(count) {
  const { default: expressSitemapXml } = await import('express-sitemap-xml')
  const toPeer = ({ url, lastModified, changeFrequency }) => ({
    url,
    lastMod: lastModified,
    changeFreq: changeFrequency,
  })
  return expressSitemapXml(() => rowsFrom(0, count, (id) => toPeer(productRow(id))), BASE)
}

const hello = (req, res) => res.send('Hello')

const APPS = {
  array: async (count) => ({ app: express().use(await ours(countedProducts(count), { pageSize: 50_000 })) }),
  yielded: async (count) => ({
    app: express().use(await ours(yieldedProducts(count), { pageSize: 50_000 })),
  }),
  defaults: async (count) => ({ app: express().use(await ours(countedProducts(count))) }),
  stream: async (count) => ({ app: express().use(await ours(streamedProducts(count))) }),
  peer: async (count) => ({ app: express().use(await peer(count)) }),

  /** Side by side in one process, which evens out what the JIT and the machine are doing. */
  async warm(count) {
    const { createSitemap } = await import('lazy-sitemap')
    const request = new Request(`${BASE}/sitemap-products-1.xml`, { headers: { 'accept-encoding': 'gzip' } })
    const response = await createSitemap({
      baseUrl: BASE,
      providers: { products: countedProducts(count) },
    }).fetch(request)
    const body = Buffer.from(await response.arrayBuffer())
    const headers = {
      'Content-Type': 'application/xml',
      'Content-Encoding': 'gzip',
      'Content-Length': body.length,
    }
    return {
      ours: express()
        .use(await ours(countedProducts(count)))
        .get('/hello', hello),
      buffer: express().use((req, res) => res.writeHead(200, headers).end(body)),
      without: express().get('/hello', hello),
    }
  },
}

const [name, count] = process.argv.slice(2)
const ports = {}
for (const [key, app] of Object.entries(await APPS[name](Number(count)))) {
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  ports[key] = server.address().port
}

const delay = monitorEventLoopDelay({ resolution: 1 })
process.on('disconnect', () => process.exit())
// A stall is recorded by the first tick after it.
process.on('message', () =>
  setTimeout(() => {
    process.send({ peakMb: peakMb(), stallMs: delay.max / 1e6 })
    delay.reset()
    delay.enable()
  }, 10),
)
process.send(ports)
