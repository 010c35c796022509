import { SitemapError } from '../errors'
import { Load, type LoadSettings } from '../providers/load'
import type { Provider } from '../providers/provider'
import type { Site } from '../site'
import { recent } from './recent'
import type { Section } from './versions'

const MAX_RUNNING = 64
const MAX_WAITING = 4_096
const MAX_BACK_OFF_SECONDS = 60

export interface LoadStats {
  urlCount: number
  pageCount: number
  durationMs: number
  /** ISO 8601. */
  loadedAt: string
}

/** A failure that has been reported already, and the time before which trying again is pointless. */
export interface Unavailable {
  readonly retryAt: number
}

/** Runs loads: so many at a time, and not again at once after a failure. */
export class Loader {
  loadCount = 0
  readonly lastLoads = new Map<string, LoadStats>()
  private readonly loads = new Set<Load>()
  /** Two queues, so that hosts which may be made up never hold up known ones. */
  private readonly waiting = { vouched: [] as (() => void)[], others: [] as (() => void)[] }
  private runningCount = 0
  private readonly failures = recent<Unavailable & { count: number }>(10_000)
  private closed: SitemapError | undefined

  constructor(
    private readonly settings: LoadSettings,
    private readonly backsOff: boolean,
  ) {}

  get isClosed(): boolean {
    return this.closed !== undefined
  }

  throwIfClosed(): void {
    if (this.closed) throw this.closed
  }

  /** A load on behalf of requests. Its failure goes to `onError` once, however many are waiting. */
  async serve<T>(section: Section, page: number, work: (load: Load) => Promise<T>): Promise<T> {
    const key = `${section.key} ${page} ${section.stamp}`
    const earlier = this.failures.get(key)
    if (earlier && Date.now() < earlier.retryAt) throw unavailable(earlier)
    try {
      const result = await this.run(section.site, section.provider, work)
      this.failures.delete(key)
      return result
    } catch (error) {
      const count = (earlier?.count ?? 0) + 1
      const failure = { count, retryAt: Date.now() + 1000 * Math.min(2 ** (count - 1), MAX_BACK_OFF_SECONDS) }
      if (this.backsOff) this.failures.set(key, failure)
      if (!this.closed)
        this.settings.reporter.error(error as SitemapError, {
          provider: section.provider.name,
          host: section.site.host,
        })
      throw unavailable(failure)
    }
  }

  async run<T>(
    site: Site,
    provider: Provider,
    work: (load: Load) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    await this.takeSlot(site)
    const load = new Load(provider, site, this.settings)
    const abort = () => load.abort(signal?.reason)
    const startedAt = Date.now()
    try {
      this.throwIfClosed()
      signal?.throwIfAborted()
      signal?.addEventListener('abort', abort)
      this.loads.add(load)
      this.loadCount++
      const result = await load.run(work)
      const { urlCount, pageCount } = load
      this.lastLoads.set(provider.name, {
        urlCount,
        pageCount,
        durationMs: Date.now() - startedAt,
        loadedAt: new Date().toISOString(),
      })
      return result
    } finally {
      signal?.removeEventListener('abort', abort)
      this.loads.delete(load)
      const next = this.waiting.vouched.shift() ?? this.waiting.others.shift()
      if (next) next()
      else this.runningCount--
    }
  }

  close(): void {
    this.closed ??= new SitemapError(
      'CLOSED',
      'The sitemap was closed, and loads nothing more. Create a new one.',
    )
    for (const load of this.loads) load.abort(this.closed)
  }

  private async takeSlot(site: Site): Promise<void> {
    const queue = site.vouched ? this.waiting.vouched : this.waiting.others
    if (this.runningCount < MAX_RUNNING) this.runningCount++
    else if (queue.length < MAX_WAITING) await new Promise<void>((resolve) => queue.push(resolve))
    else {
      const fix = 'If hosts are being made up, list the real ones in baseUrl'
      throw new SitemapError('OVERLOADED', `${MAX_WAITING} loads are waiting already. ${fix}.`)
    }
  }
}

function unavailable({ retryAt }: Unavailable): Error & Unavailable {
  return Object.assign(new Error('The provider is unavailable.'), { [REPORTED]: true, retryAt })
}

const REPORTED = Symbol.for('lazy-sitemap.unavailable')

export function isUnavailable(error: unknown): error is Unavailable {
  return typeof error === 'object' && error !== null && REPORTED in error
}
