import { LRUCache } from 'lru-cache'
import type { Contents } from './contents'
import { CopyRecords, type Copy } from './copy-records'
import { Flights } from './flights'
import type { Leases } from './leases'
import type { Loader } from './loader'
import type { StoreClient } from './store-client'
import { LISTING } from './store-keys'
import type { Section, Versions } from './versions'
import type { Visit } from './visit'

export interface CacheSettings {
  readonly ttlSeconds: number
  readonly staleSeconds: number
  readonly maxBytes: number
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

/** Copies of one kind, in memory and behind that in the store: their freshness, and one load for each. */
export class Shelf<T> {
  readonly memory: LRUCache<string, Copy<T>>
  /** Absent without a store. */
  readonly records: CopyRecords<T> | undefined
  /** The revision as of which a listing in memory has the store's amendments. */
  private readonly revisions = new WeakMap<Copy<T>, string>()
  private readonly recalls = new Flights<Copy<T> | undefined>()
  private readonly renewals = new Flights<T>()

  constructor(
    contents: Contents<T>,
    maxBytes: number,
    private readonly parts: ShelfParts,
  ) {
    const { cache, shared } = parts
    this.records = cache && shared && new CopyRecords(contents, shared.client, cache)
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

  /** The best copy there is. The store is asked only if the one in memory is `when`, worse, or amended. */
  async recall(
    section: Section,
    slot: number,
    visit: Visit,
    when: 'stale' | 'expired',
  ): Promise<Copy<T> | undefined> {
    const own = this.peek(section, slot)
    const freshness = this.freshness(section, own)
    if (!this.records) return own
    const isAmended = slot === LISTING && own && (this.revisions.get(own) ?? '') < section.revision
    if (freshness !== 'expired' && freshness !== when && !isAmended) return own

    const flight = `${section.key} ${slot} ${section.stamp} ${section.revision}`
    const stored = await visit.join(this.recalls.share(flight, () => this.fetch(section, slot, visit)))
    if (own) this.revisions.set(own, section.revision)
    return stored ? this.remember(section, slot, stored) : (this.peek(section, slot) ?? own)
  }

  /** Keeps a copy in memory unless a better one is there, and returns the better. */
  remember(section: Section, slot: number, copy: Copy<T>): Copy<T> {
    const other = this.peek(section, slot)
    const current = this.parts.versions.currentStamp(section)
    const sameStanding = (other?.stamp === current) === (copy.stamp === current)
    if (other && (sameStanding ? other.builtAt > copy.builtAt : other.stamp === current)) return other
    this.memory.set(`${section.key} ${slot}`, copy)
    this.revisions.set(copy, section.revision)
    return copy
  }

  /** Whether what is loaded for this section goes to the store too. */
  isShared(section: Section): boolean {
    const { shared, versions } = this.parts
    return (
      shared !== undefined &&
      versions.currentStamp(section) === section.stamp &&
      shared.client.admission.admits(section.site)
    )
  }

  async share(section: Section, slot: number, copy: Copy<T>, visit: Visit): Promise<void> {
    if (this.isShared(section)) await this.records?.offer(section, slot, copy, visit)
  }

  async put(section: Section, slot: number, copy: Copy<T>, visit: Visit): Promise<void> {
    if (this.remember(section, slot, copy) === copy) await this.share(section, slot, copy, visit)
  }

  forget(section: Section, slot: number): void {
    this.memory.delete(`${section.key} ${slot}`)
  }

  /** For a page that is no more. */
  remove(section: Section, slot: number, visit: Visit): void {
    if (this.parts.versions.currentStamp(section) !== section.stamp) return
    this.forget(section, slot)
    if (this.records) visit.keep(this.records.delete(section, slot, visit.fork()))
  }

  /** The store's copy. */
  async fetch(section: Section, slot: number, visit: Visit): Promise<Copy<T> | undefined> {
    return this.records?.read(section, slot, visit)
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
