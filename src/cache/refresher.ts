import { wrapError } from '../errors'
import type { SitemapReport } from '../providers/build'
import type { IndexSettings } from '../providers/site-index'
import { ignore, unref, type Timer } from '../runtime'
import { Refresh, type RefreshJob } from './refresh'
import type { Shelves } from './shelves'
import { Visit } from './visit'

/** Runs refreshes one at a time, across instances where the store has leases, on demand or on a timer. */
export class Refresher {
  private queue: Promise<unknown> = Promise.resolve()
  private timer: Timer | undefined
  private closed = false

  constructor(private readonly shelves: Shelves) {}

  run(settings: IndexSettings, job: RefreshJob): Promise<SitemapReport> {
    const { shared, loader } = this.shelves
    const refresh = () => new Refresh(this.shelves, settings, job).run()
    const giveUpIfStopped = () => {
      loader.throwIfClosed()
      job.signal?.throwIfAborted()
      return Promise.resolve(undefined)
    }
    const result = this.queue.then(async () => {
      await giveUpIfStopped()
      const visit = new Visit()
      // Settling gives the lease back before a command exits.
      return shared
        ? shared.leases.run('refresh', visit, giveUpIfStopped, refresh).finally(() => visit.settled())
        : refresh()
    })
    this.queue = result.catch(ignore)
    return result
  }

  /** The next wait begins when a refresh ends, so a slow one never piles up behind itself. */
  schedule(settings: IndexSettings, job: RefreshJob, everySeconds: number): void {
    if (this.timer !== undefined) return
    const tick = async () => {
      const { shared } = this.shelves
      try {
        // A little short of the period, so that the same instance finds it free next time.
        if (!shared || (await shared.leases.claim('schedule', everySeconds * 0.95)))
          await this.run(settings, job)
      } catch (error) {
        if (!this.closed)
          settings.reporter.error(wrapError('PROVIDER_FAILED', 'The scheduled refresh failed', error))
      }
      wait()
    }
    const wait = () => {
      if (!this.closed) this.timer = unref(setTimeout(() => void tick(), everySeconds * 1000))
    }
    wait()
  }

  close(): void {
    this.closed = true
    clearTimeout(this.timer)
  }
}
