import { ignore } from '../runtime'

/** How long one request waits for the store in all, before it does without. */
export const STORE_PATIENCE_MS = 800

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
