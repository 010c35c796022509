import { LRUCache } from 'lru-cache'
import { wrapError } from '../errors'
import type { Reporter } from '../reporter'
import { ignore, within } from '../runtime'
import type { Site } from '../site'
import { decodeRecord, type StoredRecord } from './record'
import type { Store, StoreSetOptions } from './store'
import { StoreKeys } from './store-keys'
import type { Visit } from './visit'

/** How long requests leave the store alone after it failed. */
const REST_MS = 2_000
const MIN_READ_MS = 150
const MAX_WRITE_WAIT_MS = 250
const WRITE_TIMEOUT_MS = 15_000
const MAX_UNWRITTEN_BYTES = 32 * 1024 * 1024
const MAX_UNVOUCHED_SITES = 100
const DAY_MS = 86_400_000

/** Stands between the cache and the user's store, so that a bad store costs a request only a little time. */
export class StoreClient {
  readonly keys: StoreKeys
  private restingUntil = 0
  private unwrittenBytes = 0
  private readonly admitted = new LRUCache<string, number>({ max: MAX_UNVOUCHED_SITES })
  private warnedOfHosts = false

  constructor(
    readonly store: Store,
    name: string,
    private readonly reporter: Reporter,
  ) {
    this.keys = new StoreKeys(name)
  }

  /** Whether a site may be written. Anyone can make up a host, so only so many of those are. */
  admits(site: Site): boolean {
    if (site.vouched) return true
    const { admitted } = this
    const [idlest] = admitted.size < MAX_UNVOUCHED_SITES ? [] : admitted.rvalues()
    if (admitted.has(site.baseUrl) || idlest === undefined || Date.now() - idlest > DAY_MS) {
      admitted.set(site.baseUrl, Date.now())
      return true
    }
    if (!this.warnedOfHosts) {
      const message = `Over ${MAX_UNVOUCHED_SITES} hosts match baseUrl, so ${site.host} and later ones are cached in memory only. If they are real, make baseUrl a function that knows them.`
      this.reporter.warn({ code: 'TOO_MANY_HOSTS', message, count: 1 })
    }
    this.warnedOfHosts = true
    return false
  }

  /** Runs an operation that a request waits for. Gives nothing if the store fails, is slow, or is resting. */
  async attempt<T>(
    action: string,
    visit: Visit,
    operation: (store: Store) => Promise<T>,
  ): Promise<{ value: T } | undefined> {
    if (visit.patience.ms <= 0 || Date.now() < this.restingUntil) return undefined
    try {
      return {
        value: await spend(visit, this.demand(action, operation, Math.max(visit.patience.ms, MIN_READ_MS))),
      }
    } catch (error) {
      this.fail(error)
      return undefined
    }
  }

  /** Runs an operation whose failure is the caller's to handle. */
  async demand<T>(
    action: string,
    operation: (store: Store) => Promise<T>,
    timeoutMs = WRITE_TIMEOUT_MS,
  ): Promise<T> {
    try {
      return await within(timeoutMs, Promise.resolve(operation(this.store)), () => {
        throw new Error(`no answer in ${Math.round(timeoutMs)} ms`)
      })
    } catch (error) {
      throw wrapError('STORE_FAILED', `The store could not ${action}`, error)
    }
  }

  /** Starts a write, and waits for it only as long as a healthy store takes. */
  async write(key: string, bytes: Uint8Array, options: StoreSetOptions, visit: Visit): Promise<void> {
    if (Date.now() < this.restingUntil) return
    this.unwrittenBytes += bytes.length
    const written = this.demand('save a page', (store) => store.set(key, bytes, options))
      .catch((error: unknown) => this.fail(error))
      .finally(() => (this.unwrittenBytes -= bytes.length))
    visit.keep(written)
    if (this.unwrittenBytes > MAX_UNWRITTEN_BYTES) await written
    else if (visit.patience.ms > 0)
      await spend(visit, within<unknown>(Math.min(visit.patience.ms, MAX_WRITE_WAIT_MS), written, ignore))
  }

  /** A damaged record is reported, and read as none. */
  decode<T>(subject: string, bytes: Uint8Array | null | undefined): StoredRecord<T> | undefined {
    try {
      return bytes === undefined || bytes === null ? undefined : decodeRecord<T>(subject, bytes)
    } catch (error) {
      this.reporter.error(
        wrapError('STORE_RECORD_DAMAGED', `The store's record of ${subject} is damaged`, error),
      )
      return undefined
    }
  }

  /** Reports one error for all the operations that fail together. */
  fail(error: unknown): void {
    if (Date.now() < this.restingUntil) return
    this.restingUntil = Date.now() + REST_MS
    this.reporter.error(wrapError('STORE_FAILED', 'The store failed', error))
  }
}

function spend<T>({ patience }: Visit, wait: Promise<T>): Promise<T> {
  const startedAt = performance.now()
  return wait.finally(() => (patience.ms -= performance.now() - startedAt))
}
