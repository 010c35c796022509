import type { Listing, StreamProvider } from '../providers/provider'
import type { Page } from './contents'
import { Pass } from './pass'
import type { Found } from './shelf'
import type { Shelves } from './shelves'
import { LISTING } from './store-keys'
import type { Section } from './versions'
import type { Visit } from './visit'

/** The listing and the pages of lists and streams. */
export class StreamPages {
  private readonly passes = new Map<string, Map<Pass, Promise<void>>>()

  constructor(private readonly shelves: Shelves) {}

  listing(section: Section<StreamProvider>, visit: Visit): Promise<Found<Listing>> {
    return this.shelves.listings.get(section, LISTING, visit, (turn) =>
      this.join(section, turn, (pass) => pass.listing()),
    )
  }

  async page(section: Section<StreamProvider>, page: number, visit: Visit): Promise<Found<Page>> {
    const { pages } = this.shelves
    const isKnown = pages.peek(section, page) !== undefined
    const known = isKnown ? undefined : await this.route(section, visit)
    if (known && page > known.length) return { value: [], outcome: 'hit' }

    return pages.get(section, page, visit, async (turn) => {
      const route = await this.route(section, turn)
      const files =
        route && page > route.length ? [] : await this.join(section, turn, (pass) => pass.page(page), route)
      if (files.length === 0 && isKnown) pages.remove(section, page, turn)
      return files
    })
  }

  /** Only a fresh listing can be trusted to say where pages begin, and where they end. */
  private async route(section: Section, visit: Visit): Promise<Listing | undefined> {
    const { listings } = this.shelves
    const copy = await listings.recall(section, LISTING, visit, 'expired')
    return listings.freshness(section, copy) === 'fresh' ? copy?.value : undefined
  }

  private join<T>(
    section: Section<StreamProvider>,
    visit: Visit,
    ask: (pass: Pass) => Promise<T> | undefined,
    route?: Listing,
  ): Promise<T> {
    const key = `${section.key} ${section.stamp}`
    const running = this.passes.get(key) ?? new Map<Pass, Promise<void>>()
    const forget = (pass: Pass) => {
      running.delete(pass)
      if (running.size === 0 && this.passes.get(key) === running) this.passes.delete(key)
    }
    for (const [pass, ended] of running) {
      const answer = ask(pass)
      // `ended` rejects only on workerd, if the pass was cancelled with the request that started it.
      if (answer) return Promise.race([answer, ended.finally(() => forget(pass)).then(() => answer)])
    }

    const pass = new Pass(this.shelves, section, visit.fork(), route)
    const ended = pass.run()
    this.passes.set(key, running.set(pass, ended))
    visit.keep(ended.finally(() => forget(pass)))
    return ask(pass) as Promise<T> // A pass that has not begun can give anything.
  }
}
