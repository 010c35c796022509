import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { Document } from '../document'
import { Fault } from '../fault'
import type { Place } from '../input/source'
import type { Settings } from '../options'
import type { Format } from '../parse/element'
import type { Reach } from '../reach'

/** The sitemaps right in a directory, indexes first. A site's other XML and text files are passed over. */
export async function findSitemaps(
  directory: string,
  reach: Reach,
  settings: Settings,
  onFault: (fault: Fault, name: string) => void,
): Promise<Place[]> {
  const [indexes, others]: [Place[], Place[]] = [[], []]
  const names = await readdir(directory).catch((cause: Error) => {
    throw new Fault('UNREADABLE_SITEMAP', `${cause.message}.`)
  })
  for (const name of names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1))) {
    const saysSitemap = /sitemap/i.test(name)
    if (name.startsWith('.') || !(saysSitemap ? /\.(?:xml|txt)(?:\.gz)?$/i : /\.xml(?:\.gz)?$/i).test(name))
      continue
    try {
      const place = await reach.file(join(directory, name))
      const format = await formatOf(new Document(place, reach, settings))
      if (format === 'index') indexes.push(place)
      else if (format === 'urlset' || saysSitemap) others.push(place)
    } catch (error) {
      if (!(error instanceof Fault)) throw error
      if (saysSitemap) onFault(error, name)
    }
  }
  if (indexes.length + others.length === 0)
    throw new Fault('MISSING_SITEMAP', 'The directory holds no sitemap.')
  return [...indexes, ...others]
}

async function formatOf(document: Document): Promise<Format | undefined> {
  const batches = document.read()
  try {
    while (!document.format && !(await batches.next()).done);
  } catch (error) {
    if (!(error instanceof Fault)) throw error // A Fault is reported when the file is read in full.
  } finally {
    await batches.return()
  }
  return document.format
}
