import { breathe, ignore, within } from '../runtime'

/** How long one request waits for the store in all, before it does without. */
export const STORE_PATIENCE_MS = 800

/** An operation that has begun may take this much more. */
export const STORE_GRACE_MS = 150

/** What goes with one request through the cache: its patience, and the work that it leaves running. */
export class Visit {
  private running: Set<Promise<unknown>> | undefined

  constructor(
    readonly patience = { ms: STORE_PATIENCE_MS },
    private readonly parent?: Visit,
  ) {}

  get isBusy(): boolean {
    return Boolean(this.running?.size)
  }

  /** For work that runs beside other work, and so waits on a clock of its own. */
  fork(patienceMs = this.patience.ms): Visit {
    return new Visit({ ms: patienceMs }, this)
  }

  /** Takes the time that `wait` lasts from the patience. Waits that overlap count once. */
  spend<T>(wait: Promise<T>): Promise<T> {
    const { patience } = this
    const deadline = performance.now() + patience.ms
    return wait.finally(() => (patience.ms = Math.min(patience.ms, deadline - performance.now())))
  }

  /** Like `spend`, for a read that another request may have begun with more patience than this one has left. */
  async join<T>(read: Promise<T>): Promise<T | undefined> {
    const limitMs = Math.max(0, this.patience.ms + STORE_GRACE_MS)
    const late = () => breathe().then(ignore)
    return await this.spend(within<T | Promise<undefined>>(limitMs, read, late))
  }

  /** Work that outlives the answer. Whoever started it reports its failure. */
  keep(work: Promise<unknown>): void {
    const running = (this.running ??= new Set())
    const tracked: Promise<unknown> = work.catch(ignore).then(() => running.delete(tracked))
    running.add(tracked)
    this.parent?.keep(work)
  }

  async settled(): Promise<void> {
    while (this.running?.size) await Promise.all(this.running)
  }
}
