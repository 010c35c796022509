import type { IndexLink } from '../xml/sitemap-index'
import type { Listing } from './provider'

export interface NamedListing {
  readonly provider: string
  readonly listing: Listing
}

export function indexFileName(stem: string): string {
  return `${stem}.xml`
}

export function pageFileName(stem: string, provider: string, page: number, part = 1): string {
  return `${stem}-${provider}-${page}${part > 1 ? `.${part}` : ''}.xml`
}

/** Every page's file, in index order. `folder` and `suffix` go around each name. */
export function* pageLinks(
  stem: string,
  listings: readonly NamedListing[],
  folder = '',
  suffix = '',
): Generator<IndexLink> {
  for (const { provider, listing } of listings) {
    for (const { page, parts = 1, lastmod } of listing) {
      for (let part = 1; part <= parts; part++) {
        yield { loc: folder + pageFileName(stem, provider, page, part) + suffix, lastmod }
      }
    }
  }
}
