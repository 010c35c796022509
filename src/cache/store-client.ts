import { SitemapError, wrapError } from '../errors'
import type { Reporter } from '../reporter'
import { breathe, ignore, within } from '../runtime'
import { Admission } from './admission'
import { recent } from './recent'
import { decodeRecord, type StoredRecord } from './record'
import type { Store, StoreSetOptions } from './store'
import { StoreKeys } from './store-keys'
import { STORE_GRACE_MS, STORE_PATIENCE_MS, type Visit } from './visit'

/** How long requests leave the store alone after it failed. */
const REST_MS = 2_000
/** A request can also run out of patience through very many quick operations, which is no fault. */
const SLOW_MS = 50
const MAX_WRITE_WAIT_MS = 250
const WRITE_TIMEOUT_MS = 15_000
const MAX_UNWRITTEN_BYTES = 32 * 1024 * 1024
/** What a small write counts as, so that their number is bounded too. */
const MIN_WRITE_BYTES = 16 * 1024

/** Stands between the cache and the user's store, so that a bad store costs a request only a little time. */
export class StoreClient {
  readonly keys: StoreKeys
  readonly admission: Admission
  private restingUntil = 0
  private unwrittenBytes = 0
  private readonly reportedAt = recent<number>(1_000)
  private closed = false

  constructor(
    readonly store: Store,
    name: string,
    private readonly reporter: Reporter,
  ) {
    this.keys = new StoreKeys(name)
    this.admission = new Admission(reporter)
  }

  /** Runs an operation that a request waits for. Gives nothing if the store fails, is slow, or is resting. */
  async attempt<T>(
    action: string,
    visit: Visit,
    operation: (store: Store) => Promise<T>,
  ): Promise<{ value: T } | undefined> {
    const { patience } = visit
    const allowedMs = patience.ms
    if (allowedMs <= 0 || Date.now() < this.restingUntil) return undefined
    try {
      const value = await visit.spend(this.demand(action, operation, Math.max(allowedMs, STORE_GRACE_MS)))
      if (patience.ms <= 0 && allowedMs - patience.ms > SLOW_MS) this.reportSlowness()
      return { value }
    } catch (error) {
      // Missing the last of a request's patience does not show that the store is down. Writes go on.
      if (patience.ms < SLOW_MS && allowedMs < STORE_PATIENCE_MS / 2) this.reportSlowness()
      else this.fail(error)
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
      const work = Promise.resolve(operation(this.store))
      // After a blocked event loop, timers fire before the answer that came meanwhile is read.
      const late = () =>
        breathe().then(() => Promise.reject(new Error(`no answer in ${Math.round(timeoutMs)} ms`)))
      return await within<T | Promise<T>>(timeoutMs, work, late)
    } catch (error) {
      throw wrapError('STORE_FAILED', `The store could not ${action}`, error)
    }
  }

  /** Starts a write, and waits for it only as long as a healthy store takes. */
  async write(key: string, bytes: Uint8Array, options: StoreSetOptions, visit: Visit): Promise<void> {
    if (Date.now() < this.restingUntil) return
    if (this.unwrittenBytes > MAX_UNWRITTEN_BYTES) return this.reportSlowness()
    const weight = Math.max(bytes.length, MIN_WRITE_BYTES)
    this.unwrittenBytes += weight
    const written = this.demand('save a page', (store) => store.set(key, bytes, options))
      .catch((error: unknown) => this.fail(error))
      .finally(() => (this.unwrittenBytes -= weight))
    visit.keep(written)
    // A pass that outruns a working store is held back rather than have its pages dropped.
    const isBacklogged = this.unwrittenBytes > MAX_UNWRITTEN_BYTES
    const waitMs = isBacklogged ? STORE_PATIENCE_MS : Math.min(visit.patience.ms, MAX_WRITE_WAIT_MS)
    if (waitMs > 0) await visit.spend(within<unknown>(waitMs, written, ignore))
  }

  /** A damaged record is reported, and read as none. */
  decode<T>(subject: string, bytes: Uint8Array | null | undefined): StoredRecord<T> | undefined {
    try {
      return bytes === undefined || bytes === null ? undefined : decodeRecord<T>(subject, bytes)
    } catch (error) {
      this.report(
        subject,
        wrapError('STORE_RECORD_DAMAGED', `The store's record of ${subject} is damaged`, error),
      )
      return undefined
    }
  }

  fail(error: unknown): void {
    if (Date.now() >= this.restingUntil) this.restingUntil = Date.now() + REST_MS
    this.report('', wrapError('STORE_FAILED', 'The store failed', error))
  }

  /** The owner may close the store's client next, and what fails then is no news. */
  close(): void {
    this.closed = true
  }

  private reportSlowness(): void {
    const message =
      'The store is too slow, and a request did without it. Check its load, and how far away it is.'
    this.report('', new SitemapError('STORE_FAILED', message))
  }

  /** One error for all the operations that fail together. */
  private report(topic: string, error: SitemapError): void {
    if (this.closed || Date.now() - (this.reportedAt.get(topic) ?? 0) < REST_MS) return
    this.reportedAt.set(topic, Date.now())
    this.reporter.error(error)
  }
}
