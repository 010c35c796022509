import { ignore } from '../runtime'
import type { Incoming } from './exchange'

export const IS_WORKERD = 'WebSocketPair' in globalThis

/** Asks the platform to let `work`, which never rejects, run on after the request has ended. */
export function keepAlive(incoming: Incoming, work: Promise<unknown>): void {
  // workerd takes a request that waits only for another's load to be hung, unless it has a timer pending.
  const timer = IS_WORKERD ? setInterval(ignore, 1_000) : undefined
  const done = work.then(() => clearInterval(timer))
  try {
    incoming.waitUntil?.(done)
  } catch {
    // The platform has no way to wait here. The work runs on for as long as the process does.
  }
}
