import { LRUCache } from 'lru-cache'
import type { Contents } from './contents'
import { Flights } from './flights'
import type { Leases } from './leases'
import type { Loader } from './loader'
import { encodeRecord } from './record'
import type { StoreSetOptions } from './store'
import type { StoreClient } from './store-client'
import type { Section, Versions } from './versions'
import type { Visit } from './visit'

export interface CacheSettings {
  readonly ttlSeconds: number
  readonly staleSeconds: number
  readonly maxBytes: number
}

export interface Copy<T> {
  readonly stamp: string
  /** When its load began. */
  readonly builtAt: number
  readonly value: T
}

/** How a value was come by. `stale` includes the last good copy after a failure. */
export type Outcome = 'hit' | 'stale' | 'miss'

export interface Found<T> {
  readonly value: T
  readonly outcome: Outcome
}

export interface ShelfParts {
  /** Absent when caching is off. */
  readonly cache: CacheSettings | undefined
  readonly versions: Versions
  readonly loader: Loader
  readonly shared: { readonly client: StoreClient; readonly leases: Leases } | undefined
}

/** The slot of a section's listing. Its pages have their numbers. */
export const LISTING = 0

/** How long the store keeps a copy past its use, as the last good one. */
const LAST_GOOD_SECONDS = 7 * 86_400

/** Copies of one kind, in memory and behind that in the store: their freshness, and one load for each. */
export class Shelf<T> {
  readonly memory: LRUCache<string, Copy<T>>
  private readonly recalls = new Flights<Copy<T> | undefined>()
  private readonly renewals = new Flights<T>()

  constructor(
    private readonly contents: Contents<T>,
    maxBytes: number,
    private readonly parts: ShelfParts,
  ) {
    this.memory = new LRUCache({
      maxSize: Math.max(1, maxBytes),
      sizeCalculation: ({ value }) => Math.max(1, contents.sizeOf(value)),
    })
  }

  /** The copy in memory, however old. */
  peek(section: Section, slot: number): Copy<T> | undefined {
    return this.memory.get(`${section.key} ${slot}`)
  }

  freshness(section: Section, copy: Copy<T> | undefined): 'fresh' | 'stale' | 'expired' {
    const { cache } = this.parts
    if (!cache || copy?.stamp !== section.stamp) return 'expired'
    const ttlSeconds = section.provider.ttlSeconds ?? cache.ttlSeconds
    const age = Math.max(0, Date.now() - copy.builtAt) / 1000
    return age < ttlSeconds ? 'fresh' : age < ttlSeconds + cache.staleSeconds ? 'stale' : 'expired'
  }

  /** A fresh copy; else a stale one while it is renewed; else what `load` gives; else the last good copy. */
  async get(
    section: Section,
    slot: number,
    visit: Visit,
    load: (visit: Visit) => Promise<T>,
  ): Promise<Found<T>> {
    const copy = await this.recall(section, slot, visit, 'expired')
    const freshness = this.freshness(section, copy)
    if (copy && freshness === 'fresh') return { value: copy.value, outcome: 'hit' }
    if (copy && freshness === 'stale') {
      visit.keep(this.renew(section, slot, visit.fork(), load))
      return { value: copy.value, outcome: 'stale' }
    }
    try {
      return { value: await this.renew(section, slot, visit, load), outcome: 'miss' }
    } catch (error) {
      const lastGood = this.parts.cache && (this.peek(section, slot) ?? copy)
      if (lastGood) return { value: lastGood.value, outcome: 'stale' }
      throw error
    }
  }

  /** The best copy there is. The store is asked only if the one in memory is `when`, or worse. */
  async recall(
    section: Section,
    slot: number,
    visit: Visit,
    when: 'stale' | 'expired',
  ): Promise<Copy<T> | undefined> {
    const own = this.peek(section, slot)
    const freshness = this.freshness(section, own)
    if (!this.parts.shared || (freshness !== 'expired' && freshness !== when)) return own
    const stored = await this.recalls.share(`${section.key} ${slot} ${section.stamp}`, () =>
      this.fetch(section, slot, visit),
    )
    return stored ? this.remember(section, slot, stored) : (this.peek(section, slot) ?? own)
  }

  /** Keeps a copy in memory unless a better one is there, and returns the better. */
  remember(section: Section, slot: number, copy: Copy<T>): Copy<T> {
    const other = this.peek(section, slot)
    const current = this.parts.versions.currentStamp(section)
    const sameStanding = (other?.stamp === current) === (copy.stamp === current)
    if (other && (sameStanding ? other.builtAt > copy.builtAt : other.stamp === current)) return other
    this.memory.set(`${section.key} ${slot}`, copy)
    return copy
  }

  /** Whether what is loaded for this section goes to the store too. */
  isShared(section: Section): boolean {
    const { shared, versions } = this.parts
    return (
      shared !== undefined &&
      versions.currentStamp(section) === section.stamp &&
      shared.client.admits(section.site)
    )
  }

  async share(section: Section, slot: number, copy: Copy<T>, visit: Visit): Promise<void> {
    const { shared } = this.parts
    if (shared && this.isShared(section))
      await shared.client.write(...this.toRecord(shared.client, section, slot, copy), visit)
  }

  async put(section: Section, slot: number, copy: Copy<T>, visit: Visit): Promise<void> {
    if (this.remember(section, slot, copy) === copy) await this.share(section, slot, copy, visit)
  }

  forget(section: Section, slot: number): void {
    this.memory.delete(`${section.key} ${slot}`)
  }

  /** For a page that is no more. */
  remove(section: Section, slot: number, visit: Visit): void {
    const { shared, versions } = this.parts
    if (versions.currentStamp(section) !== section.stamp) return
    this.forget(section, slot)
    if (shared)
      visit.keep(
        shared.client.attempt('delete a page', visit.fork(), (store) =>
          store.delete(storeKey(shared.client, section, slot)),
        ),
      )
  }

  toRecord(
    client: StoreClient,
    section: Section,
    slot: number,
    { value, ...copy }: Copy<T>,
  ): [string, Uint8Array, StoreSetOptions] {
    const { site, provider } = section
    const { json, bodies, summary } = this.contents.split(value)
    const { ttlSeconds = 0, staleSeconds = 0 } = this.parts.cache ?? {}
    const options = {
      ttlSeconds: Math.ceil(
        Math.min((provider.ttlSeconds ?? ttlSeconds) + staleSeconds + LAST_GOOD_SECONDS, 2 ** 30),
      ),
      page: summary && {
        site: site.baseUrl,
        provider: provider.name,
        page: slot,
        ...summary,
        builtAt: new Date(copy.builtAt),
      },
    }
    return [
      storeKey(client, section, slot),
      encodeRecord(`${section.key} ${slot}`, { ...copy, value: json }, bodies),
      options,
    ]
  }

  /** The store's copy. */
  async fetch(section: Section, slot: number, visit: Visit): Promise<Copy<T> | undefined> {
    const client = this.parts.shared?.client
    const answer = await client?.attempt('read a page', visit, (store) =>
      store.get(storeKey(client, section, slot)),
    )
    const record = client?.decode<Copy<unknown>>(`${section.key} ${slot}`, answer?.value)
    return record && { ...record.header, value: this.contents.join(record.header.value, record.bodies) }
  }

  private renew(
    section: Section,
    slot: number,
    visit: Visit,
    load: (visit: Visit) => Promise<T>,
  ): Promise<T> {
    const { shared, loader } = this.parts
    return this.renewals.share(`${section.key} ${slot} ${section.stamp}`, () => {
      if (!shared) return load(visit)
      const findFresh = async (turn: Visit) => {
        loader.throwIfClosed()
        const copy = await this.recall(section, slot, turn, 'stale')
        return this.freshness(section, copy) === 'fresh' ? copy?.value : undefined
      }
      if (!this.isShared(section)) return findFresh(visit).then((value) => value ?? load(visit))
      // One pass over a stream makes all of its pages.
      const subject = `${section.key} ${section.provider.kind === 'stream' ? LISTING : slot} ${section.stamp}`
      return shared.leases.run(subject, visit, findFresh, load)
    })
  }
}

function storeKey({ keys }: StoreClient, { site, provider, generation }: Section, slot: number): string {
  return keys.record(site.baseUrl, provider.name, generation, slot)
}
