// One export in a process of its own, which prints its time and peak memory.
import { createSitemap } from 'lazy-sitemap'
import { exportSitemaps } from 'lazy-sitemap/export'
import { peakMb } from './peak-memory.js'
import { BASE, streamedProducts } from './rows.js'

const [count, directory] = process.argv.slice(2)
const sitemap = createSitemap({ baseUrl: BASE, providers: { products: streamedProducts(Number(count)) } })
const { durationMs } = await exportSitemaps(sitemap, { directory, gzip: true })
console.log(JSON.stringify({ ms: durationMs, peakMb: peakMb() }))
