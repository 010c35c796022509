import type { Contents } from './contents'
import { encodeRecord } from './record'
import type { StoreSetOptions } from './store'
import type { StoreClient } from './store-client'
import type { Section } from './versions'
import type { Visit } from './visit'

export interface Copy<T> {
  readonly stamp: string
  /** When its load began. */
  readonly builtAt: number
  readonly value: T
}

/** How long the store keeps a copy past its use, as the last good one. */
const LAST_GOOD_SECONDS = 7 * 86_400

/** Copies of one kind as records in the store. */
export class CopyRecords<T> {
  constructor(
    private readonly contents: Contents<T>,
    private readonly client: StoreClient,
    private readonly lifetime: { readonly ttlSeconds: number; readonly staleSeconds: number },
  ) {}

  async read(section: Section, slot: number, visit: Visit): Promise<Copy<T> | undefined> {
    const { client, contents } = this
    const answer = await client.attempt('read a page', visit, (store) => store.get(this.keyOf(section, slot)))
    const record = client.decode<Copy<unknown>>(`${section.key} ${slot}`, answer?.value)
    return record && { ...record.header, value: contents.join(record.header.value, record.bodies) }
  }

  /** For a request, which goes on whether or not the store takes it. */
  offer(section: Section, slot: number, copy: Copy<T>, visit: Visit): Promise<void> {
    return this.client.write(...this.encode(section, slot, copy), visit)
  }

  /** Resolves once the store has it, or rejects. */
  save(section: Section, slot: number, copy: Copy<T>): Promise<void> {
    return this.client.demand('save a page', (store) => store.set(...this.encode(section, slot, copy)))
  }

  async delete(section: Section, slot: number, visit: Visit): Promise<void> {
    await this.client.attempt('delete a page', visit, (store) => store.delete(this.keyOf(section, slot)))
  }

  private keyOf({ site, provider, generation }: Section, slot: number): string {
    return this.client.keys.record(site.baseUrl, provider.name, generation, slot)
  }

  private encode(section: Section, slot: number, copy: Copy<T>): [string, Uint8Array, StoreSetOptions] {
    const { site, provider, key } = section
    const { stamp, builtAt } = copy
    const { json, bodies, summary } = this.contents.split(copy.value)
    const usefulSeconds = (provider.ttlSeconds ?? this.lifetime.ttlSeconds) + this.lifetime.staleSeconds
    const where = { site: site.baseUrl, provider: provider.name, page: slot }
    return [
      this.keyOf(section, slot),
      encodeRecord(`${key} ${slot}`, { stamp, builtAt, value: json }, bodies),
      {
        ttlSeconds: Math.ceil(Math.min(usefulSeconds + LAST_GOOD_SECONDS, 2 ** 30)),
        page: summary && { ...where, ...summary, builtAt: new Date(builtAt) },
      },
    ]
  }
}
