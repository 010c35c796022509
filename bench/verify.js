import assert from 'node:assert/strict'
import { gunzipSync } from 'node:zlib'
import sax from 'sax'
import { BASE, productRow } from './rows.js'

export const unpack = (bytes) => String(bytes[0] === 0x1f ? gunzipSync(bytes) : Buffer.from(bytes))

/** Holds a page to the rows that it was made from. Peers that escape nothing are held to what they do write. */
export function verifyPage(bytes, offset, count, { links = 0, images = 0, isWellFormed = true } = {}) {
  const xml = unpack(bytes)
  const all = (pattern) => Array.from(xml.matchAll(pattern), (match) => match[1])
  const [locs, days] = [all(/<loc>(.*?)</g), all(/<lastmod>(.{10})/g)]
  assert.deepEqual(
    [locs.length, all(/<(xhtml:link) /g).length, all(/<(image:loc)>/g).length],
    [count, count * links, count * images],
  )
  locs.forEach((loc, n) => {
    const { url, lastModified } = productRow(offset + n)
    assert.deepEqual(
      [decodeURI(loc).replace('&amp;', '&'), days[n]],
      [BASE + url, lastModified.toISOString().slice(0, 10)],
    )
  })
  if (!isWellFormed) return
  const parser = sax.parser(true)
  parser.onerror = assert.ifError
  parser.write(xml).close()
}
