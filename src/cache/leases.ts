import { sleep, unref, type Timer } from '../runtime'
import type { StoreClient } from './store-client'
import { newToken } from './token'
import { STORE_PATIENCE_MS, Visit } from './visit'

/** How long others wait for a holder that has died. A live one keeps extending it. */
const LEASE_SECONDS = 5
const [FIRST_RETRY_MS, MAX_RETRY_MS] = [40, 400]

interface Holding {
  readonly owner: string
  readonly taken: Promise<boolean>
  users: number
  heartbeat?: Timer
  extending?: Promise<unknown>
}

/** Lets one instance at a time do a job. Within an instance a lease is shared, as the job itself is. */
export class Leases {
  private readonly held = new Map<string, Holding>()

  constructor(private readonly client: StoreClient) {}

  /**
   * Runs `job` under the lease, which is kept until the work that it leaves running ends. While another
   * instance has the lease, `isDone` is asked again and again, and a result from it ends the wait. If the
   * store cannot say who has it, the job runs: twice is better than never.
   */
  async run<T>(
    subject: string,
    visit: Visit,
    isDone: (visit: Visit) => Promise<T | undefined>,
    job: (visit: Visit) => Promise<T>,
    pause: (ms: number) => Promise<void> = sleep,
  ): Promise<T> {
    const key = this.client.keys.lease(subject)
    let retryMs = FIRST_RETRY_MS
    for (let turn = visit; ; turn = visit.fork(STORE_PATIENCE_MS)) {
      const holding = this.join(key, turn)
      const inner = new Visit(turn.patience, turn)
      try {
        const taken = await turn.spend(holding.taken)
        const result = await isDone(turn)
        if (result !== undefined) return result
        if (taken) return await job(inner)
      } finally {
        visit.keep(inner.settled().then(() => this.leave(key, holding)))
      }
      await pause(retryMs)
      retryMs = Math.min(1.5 * retryMs, MAX_RETRY_MS)
    }
  }

  /** Takes a lease that is never given back, so that of all instances one acts in each period. */
  async claim(subject: string, seconds: number): Promise<boolean> {
    return (await this.take(this.client.keys.lease(subject), newToken(), seconds)) ?? false
  }

  /** Gives nothing if the store cannot say. */
  private async take(
    key: string,
    owner: string,
    seconds: number,
    visit = new Visit(),
  ): Promise<boolean | undefined> {
    const { client } = this
    if (!client.store.lease) return undefined
    return (await client.attempt('take a lease', visit, async (store) => store.lease?.(key, owner, seconds)))
      ?.value
  }

  private join(key: string, visit: Visit): Holding {
    const owner = newToken()
    const holding: Holding = this.held.get(key) ?? {
      owner,
      users: 0,
      taken: this.take(key, owner, LEASE_SECONDS, visit).then((taken = true) => {
        const extend = () => void (holding.extending = this.take(key, owner, LEASE_SECONDS))
        if (taken) holding.heartbeat = unref(setInterval(extend, (LEASE_SECONDS * 1000) / 4))
        else this.held.delete(key)
        return taken
      }),
    }
    holding.users++
    this.held.set(key, holding)
    return holding
  }

  private async leave(key: string, holding: Holding): Promise<void> {
    if (--holding.users > 0 || holding.heartbeat === undefined) return
    clearInterval(holding.heartbeat)
    this.held.delete(key)
    await holding.extending // Over another connection it could arrive last, and take the lease again.
    await this.take(key, holding.owner, 0)
  }
}
