import type { LoadSettings } from '../providers/load'
import type { Listing } from '../providers/provider'
import { LISTINGS, PAGES, type Page } from './contents'
import { Leases } from './leases'
import { Loader } from './loader'
import { Shelf, type CacheSettings, type ShelfParts } from './shelf'
import type { Store } from './store'
import { StoreClient } from './store-client'
import { Versions } from './versions'

export interface ShelvesSettings extends LoadSettings {
  readonly name: string
  readonly providers: readonly { readonly name: string }[]
  readonly cache: CacheSettings | undefined
  readonly store: Store | undefined
}

export interface Shelves extends ShelfParts {
  readonly listings: Shelf<Listing>
  readonly pages: Shelf<Page>
}

/**
 * Listings have a budget of their own. They say where a stream's pages begin and which pages overflow, and
 * that is needed most when the pages themselves do not fit.
 */
const MAX_LISTING_BYTES = 16 * 1024 * 1024

export function createShelves(settings: ShelvesSettings): Shelves {
  const { cache, store, name, reporter } = settings
  const client = cache && store && new StoreClient(store, name, reporter)
  const parts: ShelfParts = {
    cache,
    versions: new Versions(
      settings.providers.map((provider) => provider.name),
      client,
    ),
    loader: new Loader(settings, cache !== undefined),
    shared: client && { client, leases: new Leases(client) },
  }
  return {
    ...parts,
    listings: new Shelf(LISTINGS, MAX_LISTING_BYTES, parts),
    pages: new Shelf(PAGES, cache?.maxBytes ?? 0, parts),
  }
}
