// What providers return.
import { isFields } from '../check'
import { ignore } from '../runtime'

export function* rowsOfPairs(pairs: Iterable<readonly [unknown, unknown]>): Generator<unknown> {
  for (const [url, metadata] of pairs) {
    yield isFields(metadata) && !(metadata instanceof Date)
      ? { ...metadata, url }
      : { url, lastModified: metadata }
  }
}

/** Releases a cursor without waiting for it. A Node stream's iterator would wait for data before it closed. */
export function close(source: object, iterator: Iterator<unknown> | AsyncIterator<unknown>): void {
  new Promise((resolve) => resolve(iterator.return?.())).catch(ignore)
  new Promise((resolve) => resolve((source as { destroy?: () => unknown }).destroy?.())).catch(ignore)
}

const taken = new WeakSet<object>()

/** True from the second time that a generator object or a stream is given, when it would pass for empty. */
export function isSpent(source: object): boolean {
  const isGenerator = 'next' in source && 'throw' in source
  if (!isGenerator && !('pipe' in source) && !('getReader' in source)) return false
  const wasTaken = taken.has(source)
  taken.add(source)
  return wasTaken
}
