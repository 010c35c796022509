// Takes the sets of pages that are of no more use out of the store.
import type { Site } from '../site'
import type { Shelves } from './shelves'

const DELETES_AT_ONCE = 16

export function removeGeneration(shelves: Shelves, site: Site, generation: string): Promise<void> {
  return removeKeys(shelves, site, (_, other) => other === generation)
}

/** Older generations, and providers that are no more. A newer generation is another refresh at work. */
export function removeOutdated(shelves: Shelves, site: Site): Promise<void> {
  const { shared, versions } = shelves
  const current = new Map(
    versions.providerNames.map((name) => [
      shared?.client.keys.provider(site.baseUrl, name),
      versions.generationOf(site, name),
    ]),
  )
  return removeKeys(shelves, site, (folder, generation) => generation < (current.get(folder) ?? '~'))
}

async function removeKeys(
  { shared }: Shelves,
  site: Site,
  isDoomed: (providerFolder: string, generation: string) => boolean,
): Promise<void> {
  if (!shared) return
  const { client } = shared
  const siteFolder = client.keys.site(site.baseUrl)
  const keys = await client.demand('list its pages', (store) => store.keys(siteFolder))
  const doomed = keys.filter((key) => {
    const [, folder = '', generation = ''] = /^(.*\/)([^/]+)\/[^/]+$/.exec(key) ?? []
    // A store that lists too much must not cost another site its pages.
    return folder.startsWith(siteFolder) && isDoomed(folder, generation)
  })
  for (let at = 0; at < doomed.length; at += DELETES_AT_ONCE) {
    await client.demand('delete old pages', (store) =>
      Promise.all(doomed.slice(at, at + DELETES_AT_ONCE).map((key) => store.delete(key))),
    )
  }
}
