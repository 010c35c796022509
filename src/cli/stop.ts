import { constants } from 'node:os'
import type { Terminal } from './terminal'

/** `npm run` and `npx` pass on the signal that the terminal has sent too, which is not a second Ctrl-C. */
const ECHO_MS = 500

export class Stopped extends Error {
  readonly exitCode: number

  constructor(signal: NodeJS.Signals) {
    super(`Stopped by ${signal}.`)
    this.exitCode = 128 + constants.signals[signal]
  }
}

/** Aborts on a signal or a stray error, so that the job can clean up. A second signal exits at once. */
export function watchForStop(terminal: Terminal): AbortSignal {
  const controller = new AbortController()
  let firstAt: number | undefined

  const stop = (signal: NodeJS.Signals) => {
    const stopped = new Stopped(signal)
    if (firstAt === undefined) {
      firstAt = performance.now()
      controller.abort(stopped)
      const explain = () => terminal.note('Cleaning up. Press Ctrl-C again to quit at once.')
      setTimeout(explain, 2 * ECHO_MS)
    } else if (performance.now() - firstAt > ECHO_MS) process.exit(stopped.exitCode)
  }
  // Not SIGHUP, which a listener would bring back to life under nohup.
  process.on('SIGINT', stop).on('SIGTERM', stop)
  // Such as a pool's `error` event that nothing listens to.
  process.on('uncaughtException', (error) => controller.abort(error))
  return controller.signal
}
