import { wrapError } from '../errors'
import type { SitemapReport } from '../providers/build'
import type { IndexSettings } from '../providers/site-index'
import { ignore, sleep, unref, type Timer } from '../runtime'
import { Refresh, type RefreshJob } from './refresh'
import type { Shelves } from './shelves'
import { Visit } from './visit'

/** How often instances ask whether a scheduled refresh is due, where the store can tell them. */
const CHECK_EVERY_SECONDS = 60

/** Runs refreshes one at a time, across instances where the store has leases, on demand or on a timer. */
export class Refresher {
  private queue: Promise<unknown> = Promise.resolve()
  private timer: Timer | undefined
  private closed = false

  constructor(private readonly shelves: Shelves) {}

  run(settings: IndexSettings, job: RefreshJob, pause = holdProcess): Promise<SitemapReport> {
    const { shared, loader } = this.shelves
    const refresh = () => new Refresh(this.shelves, settings, job).run()
    const giveUpIfStopped = () => {
      loader.throwIfClosed()
      job.signal?.throwIfAborted()
      return Promise.resolve(undefined)
    }
    const earlier = this.queue
    const result = unlessAborted(earlier, job.signal).then(async () => {
      await giveUpIfStopped()
      const visit = new Visit()
      // Settling gives the lease back before a command exits.
      return shared
        ? shared.leases.run('refresh', visit, giveUpIfStopped, refresh, pause).finally(() => visit.settled())
        : refresh()
    })
    this.queue = result.catch(ignore).then(() => earlier)
    return result
  }

  /** The next wait begins when a refresh ends, so a slow one never piles up behind itself. */
  schedule(settings: IndexSettings, job: RefreshJob, everySeconds: number): void {
    if (this.timer !== undefined) return
    const { shared } = this.shelves
    const leases = shared?.client.store.lease ? shared.leases : undefined
    // The lease keeps the time, so that instances which restart more often than the period still refresh.
    const waitSeconds = leases ? Math.min(everySeconds, CHECK_EVERY_SECONDS) : everySeconds
    // A little short, so that the same instance finds it free next time.
    const claimSeconds = everySeconds - 0.05 * waitSeconds
    const tick = async () => {
      try {
        if (!leases || (await leases.claim(`schedule ${everySeconds}`, claimSeconds)))
          await this.run(settings, job, sleep)
      } catch (error) {
        if (!this.closed)
          settings.reporter.error(wrapError('PROVIDER_FAILED', 'The scheduled refresh failed', error))
      }
      wait()
    }
    const wait = () => {
      if (!this.closed) this.timer = unref(setTimeout(() => void tick(), waitSeconds * 1000))
    }
    wait()
  }

  close(): void {
    this.closed = true
    clearTimeout(this.timer)
  }
}

/** A script that awaits a refresh must not end while another instance has the lease. */
function holdProcess(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms))
}

/** Resolves with `work`, or sooner if the signal aborts. */
function unlessAborted(work: Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const end = () => {
      signal?.removeEventListener('abort', end)
      resolve()
    }
    signal?.addEventListener('abort', end)
    if (signal?.aborted) end()
    void work.then(end)
  })
}
