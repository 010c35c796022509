import { Fault } from '../fault'

/** Settles like `work`, unless the signal aborts or the time runs out first. */
export function wait<T>(work: Promise<T>, signal: AbortSignal | undefined, seconds?: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const settle = <Value>(finish: (value: Value) => void, value: Value) => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', onAbort)
      finish(value)
    }
    const onAbort = () => settle(reject, signal?.reason)
    const onTimeout = () =>
      settle(
        reject,
        new Fault('UNREADABLE_SITEMAP', `The server sent nothing for ${seconds} s (timeoutSeconds).`),
      )
    const timer = seconds === undefined ? undefined : setTimeout(onTimeout, seconds * 1000)
    work.then(
      (value) => settle(resolve, value),
      (error) => settle(reject, error),
    )
    if (signal?.aborted) onAbort()
    else signal?.addEventListener('abort', onAbort)
  })
}
