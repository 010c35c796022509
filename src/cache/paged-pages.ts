import { listPages, loadPage } from '../providers/paged'
import { findPage, type Listing, type PagedProvider, type PageInfo } from '../providers/provider'
import { ignore } from '../runtime'
import { Amendments } from './amendments'
import { dated, type Page } from './contents'
import { recent } from './recent'
import type { Found } from './shelf'
import type { Shelves } from './shelves'
import { LISTING } from './store-keys'
import type { Section } from './versions'
import type { Visit } from './visit'

const RECOUNT_EVERY_MS = 3_000

/** The listing and the pages of counted and ranged providers. */
export class PagedPages {
  private readonly recounts = recent<{ startedAt: number; done: Promise<void> }>(1_000)
  private readonly amendments: Amendments | undefined

  constructor(private readonly shelves: Shelves) {
    const { listings, shared, versions } = shelves
    this.amendments = listings.records && shared && new Amendments(listings.records, shared, versions)
  }

  listing(section: Section<PagedProvider>, visit: Visit): Promise<Found<Listing>> {
    return this.shelves.listings.get(section, LISTING, visit, (turn) => this.list(section, turn))
  }

  async page(section: Section<PagedProvider>, page: number, visit: Visit): Promise<Found<Page>> {
    const { pages } = this.shelves
    // A number that was never a page is settled by the listing, before it costs a lease or a load.
    const isKnown = pages.peek(section, page) !== undefined
    const listed = isKnown ? undefined : await this.find(section, page, visit)
    if (!isKnown && !listed) return { value: [], outcome: 'hit' }

    const found = await pages.get(section, page, visit, async (turn) => {
      const info = listed ?? (await this.find(section, page, turn))
      return this.load(section, page, info, turn)
    })
    // It may have come from the store, built by an instance that knows of its overflow.
    if (found.outcome === 'hit') this.noteParts(section, page, found.value.length, visit)
    return found
  }

  private async load(
    section: Section<PagedProvider>,
    page: number,
    info: PageInfo | undefined,
    visit: Visit,
  ): Promise<Page> {
    const { pages, loader } = this.shelves
    const builtAt = Date.now()
    const files = info
      ? await loader.serve(section, page, (load) => loadPage(section.provider, load, info))
      : []
    const value = dated(files, pages.peek(section, page)?.value)
    if (value.length > 0) await pages.put(section, page, { stamp: section.stamp, builtAt, value }, visit)
    else pages.remove(section, page, visit)
    this.noteParts(section, page, value.length, visit)
    return value
  }

  private async find(
    section: Section<PagedProvider>,
    page: number,
    visit: Visit,
  ): Promise<PageInfo | undefined> {
    const lookUp = (listing: Listing) => {
      const info = findPage(listing, page)
      return info?.parts === 0 ? undefined : info
    }
    const { value: listing, outcome } = await this.listing(section, visit)
    const info = lookUp(listing)
    if (info || outcome === 'miss' || page > (listing.at(-1)?.page ?? 0) + 1) return info

    // Another instance may have counted later than we did, and listed this page.
    const key = `${section.key} ${section.stamp}`
    let recount = this.recounts.get(key)
    if (!recount || Date.now() - recount.startedAt > RECOUNT_EVERY_MS) {
      recount = { startedAt: Date.now(), done: this.list(section, visit, true).then(ignore) }
      this.recounts.set(key, recount)
    }
    await recount.done
    return lookUp(this.shelves.listings.peek(section, LISTING)?.value ?? listing)
  }

  private async list(section: Section<PagedProvider>, visit: Visit, isRecount = false): Promise<Listing> {
    const { listings, loader } = this.shelves
    const startedAt = Date.now()
    const listed = await loader.serve(section, LISTING, (load) => listPages(section.provider, load))

    // Overflow is remembered, or a crawler that starts at the index would never learn of it. A recount, which
    // any request can cause, also keeps the dates that a refresh found, and so must not prolong their life.
    const before = listings.peek(section, LISTING)
    const extended = isRecount && before?.stamp === section.stamp ? before : undefined
    const learnt = before?.value.filter(({ parts = 1, lastmod }) => parts > 1 || (extended && lastmod)) ?? []
    const known = new Map(learnt.map((info) => [info.page, info]))
    const value = listed.map((info) => {
      const earlier = known.get(info.page)
      if (!earlier) return info
      const isSameRows = extended && info.rowCount !== undefined && info.rowCount === earlier.rowCount
      return {
        ...info,
        parts: earlier.parts || undefined,
        lastmod: isSameRows ? earlier.lastmod : info.lastmod,
      }
    })

    const builtAt = extended?.builtAt ?? startedAt
    await listings.put(section, LISTING, { stamp: section.stamp, builtAt, value }, visit)
    return value
  }

  /** Tells the listing how many files a page came to, so that the index links them all and no other. */
  private noteParts(section: Section, page: number, parts: number, visit: Visit): void {
    const { listings } = this.shelves
    const copy = listings.peek(section, LISTING)
    const info = copy?.stamp === section.stamp ? findPage(copy.value, page) : undefined
    if (!copy || !info || (info.parts ?? 1) === parts) return
    const value = copy.value.map((other) => (other === info ? { ...info, parts } : other))
    const amended = listings.remember(section, LISTING, { ...copy, value })
    if (this.amendments && listings.isShared(section))
      visit.keep(this.amendments.share(section, amended, page, parts))
  }
}
