import { unref, type Timer } from '../runtime'
import { Flights } from './flights'
import { recent } from './recent'
import { encodeRecord } from './record'
import type { StoreClient } from './store-client'
import { newToken } from './token'
import { STORE_PATIENCE_MS, Visit } from './visit'

/** Says that what came before it in its scope is out of date. */
export interface Mark {
  readonly token: string
  /** From a refresh: the generation in which each provider's pages are kept. */
  readonly generations?: Readonly<Record<string, string>>
}

const READING = 'read what was invalidated'
const POLL_MS = 1_000
/** After a longer gap, as on a frozen serverless instance, a request waits for the poll. */
const MAX_POLL_AGE_MS = 3_000
const STOP_POLLING_AFTER_MS = 300_000

/** The marks by scope, kept in step with other instances by watching one key in the store. */
export class Marks {
  /** Goes up whenever `get` may give something new. */
  changeCount = 0
  private readonly known = new Map<string, Mark>()
  private readonly unsent = new Set<string>()
  /** Counts the changes seen in the store. A group of scopes is in step if it was read since the last. */
  private epoch = 0
  private readonly readAt = recent<number>(10_000)
  private readonly flights = new Flights<void>()
  /** Counts the marks made here. A read that began before one of them may not undo it. */
  private edits = 0
  private readonly polledFor = new WeakSet<Visit>()
  private changed: string | undefined
  private polledAt = 0
  private usedAt = 0
  private timer: Timer | undefined
  private closed = false

  constructor(private readonly client: StoreClient | undefined) {}

  get(scope: string): Mark | undefined {
    return this.known.get(scope)
  }

  /** Takes effect here at once. If the store is down, it is sent when the store is back. */
  async advance(scopes: readonly string[]): Promise<void> {
    for (const scope of scopes) this.renew(scope)
    await this.send()
  }

  /** Takes effect only if the store has it, and then together with `apply`. */
  async replace(scope: string, generations: Mark['generations'], apply: () => void): Promise<void> {
    const mark = { token: newToken(this.known.get(scope)?.token), generations }
    await this.save(scope, mark)
    this.set(scope, mark)
    this.edits++
    apply()
    await this.announce().catch(() => {
      this.unsent.add(scope)
      return this.send()
    })
  }

  /** Brings a group of scopes up to date. That asks the store only after a change or a gap, or if `now`. */
  async follow(group: string, scopes: () => string[], visit: Visit, now = false): Promise<void> {
    const { client } = this
    if (!client) return
    this.keepPolling(client)
    if (now ? !this.polledFor.has(visit) : Date.now() - this.polledAt > MAX_POLL_AGE_MS) {
      this.polledFor.add(visit)
      await visit.join(this.poll(client, visit))
    }
    const { epoch } = this
    if (this.readAt.get(group) === epoch) return
    const reading = this.flights.share(`${epoch} ${group}`, async () => {
      const read = await client.attempt(READING, visit, () => this.read(client, scopes()))
      if (read) this.readAt.set(group, epoch)
    })
    await visit.join(reading)
  }

  /** Like `follow`, for work that must not go on without knowing: it rejects if the store cannot be read. */
  async insist(scopes: readonly string[]): Promise<void> {
    const { client } = this
    if (!client) return
    await client.demand(READING, () => this.read(client, scopes))
    if (this.unsent.size > 0) await this.send()
  }

  close(): void {
    this.closed = true
    clearInterval(this.timer)
    this.client?.close()
  }

  private set(scope: string, mark: Mark): void {
    this.known.set(scope, mark)
    this.changeCount++
  }

  private renew(scope: string): void {
    const mark = this.known.get(scope)
    this.set(scope, { ...mark, token: newToken(mark?.token) })
    this.edits++
    if (this.client) this.unsent.add(scope)
  }

  private keepPolling(client: StoreClient): void {
    this.usedAt = Date.now()
    if (this.timer !== undefined || this.closed) return
    const tick = () => {
      if (this.unsent.size > 0) void this.flights.share('send', () => this.send())
      else if (Date.now() - this.usedAt > STOP_POLLING_AFTER_MS) {
        clearInterval(this.timer)
        this.timer = undefined
      }
      void this.poll(client, new Visit())
    }
    this.timer = unref(setInterval(tick, POLL_MS))
  }

  private poll(client: StoreClient, visit: Visit): Promise<void> {
    return this.flights.share('poll', async () => {
      const startedAt = Date.now()
      const answer = await client.attempt('check for changes', visit, (store) =>
        store.get(client.keys.changed),
      )
      this.polledAt = startedAt
      // Only compared, so that a damaged value is one more change.
      const changed = answer ? String(answer.value && Array.from(answer.value)) : this.changed
      if (changed !== this.changed) this.epoch++
      this.changed = changed
    })
  }

  private async read(client: StoreClient, scopes: readonly string[]): Promise<void> {
    const { edits } = this
    const before = scopes.map((scope) => ({ known: this.known.get(scope), wasSent: !this.unsent.has(scope) }))
    const values = await Promise.all(scopes.map((scope) => client.store.get(client.keys.mark(scope))))
    const isEdited = this.edits !== edits
    scopes.forEach((scope, index) => {
      const stored = client.decode<Mark>(scope, values[index])?.header
      const known = this.known.get(scope)
      const hasMoved = known !== before[index]?.known
      // Ours is newer than this answer. Sending it leads to another read.
      if (!before[index]?.wasSent || (hasMoved && isEdited)) return
      if (stored && stored.token > (known?.token ?? '')) this.set(scope, stored)
      // The mark was lost, damaged or rolled back. Following it would bring outdated copies back to life.
      else if (!hasMoved && (known ? stored?.token !== known.token : values[index])) this.renew(scope)
    })
  }

  /**
   * A mark may land on top of a later one from another instance. So it goes under a new token, which outdates
   * whatever was loaded here before it landed.
   */
  private async send(): Promise<void> {
    const { client } = this
    if (!client) return
    const marks = [...this.unsent].map((scope) => {
      const draft = this.known.get(scope)
      return { scope, draft, mark: { ...draft, token: newToken(draft?.token) } }
    })
    try {
      await Promise.all(marks.map(({ scope, mark }) => this.save(scope, mark, STORE_PATIENCE_MS)))
      await this.announce(STORE_PATIENCE_MS)
      for (const { scope, draft, mark } of marks) {
        if (this.known.get(scope) !== draft) continue
        this.set(scope, mark)
        this.unsent.delete(scope)
      }
      this.epoch++ // Reads have passed over these scopes meanwhile.
    } catch (error) {
      client.fail(error)
      this.keepPolling(client)
    }
  }

  private async save(scope: string, mark: Mark, timeoutMs?: number): Promise<void> {
    const { client } = this
    await client?.demand(
      'record a change',
      (store) => store.set(client.keys.mark(scope), encodeRecord(scope, mark), {}),
      timeoutMs,
    )
  }

  private async announce(timeoutMs?: number): Promise<void> {
    const { client } = this
    const record = encodeRecord('changed', { token: newToken() })
    await client?.demand(
      'announce a change',
      (store) => store.set(client.keys.changed, record, {}),
      timeoutMs,
    )
  }
}
