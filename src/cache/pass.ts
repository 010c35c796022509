import type { Listing, StreamProvider } from '../providers/provider'
import { walk, type Step, type Walker } from '../providers/walk'
import { defer, type Deferred } from '../runtime'
import type { UrlsetFile } from '../xml/urlset'
import { dated, PAGES, type Page } from './contents'
import type { Shelves } from './shelves'
import { LISTING } from './store-keys'
import type { Section } from './versions'
import type { Visit } from './visit'

/** The share of the cache that a pass fills ahead of the last page asked for. More would evict its own start. */
const WINDOW = 0.9

/**
 * One walk over a stream, which requests join for the pages that it has yet to reach. Without a `route` it
 * goes to the end and makes the listing. With one it skips to the pages that are wanted, fills the cache from
 * there, and stops.
 */
export class Pass implements Walker {
  private readonly builtAt = Date.now()
  private readonly wanted = new Map<number, Deferred<Page>>()
  private wantedListing: Deferred<Listing> | undefined
  /** The first page that can still be had. */
  private reachable = 1
  private roomBytes: number

  constructor(
    private readonly shelves: Shelves,
    private readonly section: Section<StreamProvider>,
    private readonly visit: Visit,
    private readonly route?: Listing,
  ) {
    this.roomBytes = route ? 0 : this.windowBytes
  }

  page(page: number): Promise<Page> | undefined {
    if (page < this.reachable) return undefined
    const waiter = this.wanted.get(page) ?? defer<Page>()
    this.wanted.set(page, waiter)
    return waiter.promise
  }

  listing(): Promise<Listing> | undefined {
    return this.route || this.reachable === Infinity ? undefined : (this.wantedListing ??= defer()).promise
  }

  async run(): Promise<void> {
    const { shelves, section } = this
    try {
      const listing = await shelves.loader.serve(section, LISTING, (load) =>
        walk(section.provider, load, this),
      )
      if (listing) await this.keepListing(listing)
      if (listing) this.wantedListing?.resolve(listing)
      for (const waiter of this.wanted.values()) waiter.resolve([]) // Beyond the end.
    } catch (error) {
      for (const waiter of [...this.wanted.values(), this.wantedListing]) waiter?.reject(error)
    } finally {
      this.reachable = Infinity
    }
  }

  plan(page: number): Step {
    const step = this.choose(page)
    this.reachable = step === 'stop' ? Infinity : step === 'build' ? page : page + 1
    return step
  }

  async onPage(page: number, file: UrlsetFile): Promise<void> {
    const { shelves, section, visit, builtAt } = this
    const { pages } = shelves
    const previous = pages.peek(section, page) ?? (await pages.fetch(section, page, visit))
    const copy = { stamp: section.stamp, builtAt, value: dated([file], previous?.value) }

    if (this.wanted.has(page)) this.roomBytes = this.windowBytes
    this.roomBytes -= PAGES.sizeOf(copy.value)
    if (this.roomBytes >= 0 || this.wanted.has(page)) pages.remember(section, page, copy)
    await pages.share(section, page, copy, visit)

    this.reachable = page + 1
    this.wanted.get(page)?.resolve(copy.value)
    this.wanted.delete(page)
  }

  private get windowBytes(): number {
    return (this.shelves.cache?.maxBytes ?? 0) * WINDOW
  }

  private choose(page: number): Step {
    const { shelves, section, route } = this
    if (this.wanted.has(page)) return 'build'
    const worthKeeping =
      shelves.cache !== undefined && shelves.versions.currentStamp(section) === section.stamp
    if (worthKeeping && this.roomBytes > 0) return 'build'
    if (route) {
      const skipTo = route[page]?.firstRow
      return this.wanted.size === 0 ? 'stop' : skipTo === undefined ? 'measure' : { skipTo }
    }
    if (shelves.pages.isShared(section)) return 'build'
    return worthKeeping || this.wantedListing || this.wanted.size > 0 ? 'measure' : 'stop'
  }

  private async keepListing(listing: Listing): Promise<void> {
    const { shelves, section, visit, builtAt } = this
    const before = shelves.listings.peek(section, LISTING)?.value ?? []
    for (const { page } of before.slice(listing.length)) shelves.pages.remove(section, page, visit)
    await shelves.listings.put(section, LISTING, { stamp: section.stamp, builtAt, value: listing }, visit)
  }
}
