import { LRUCache } from 'lru-cache'

/** A map of the `max` most recently used keys. Bounded by size, since lru-cache allocates all of `max` at once. */
export function recent<T extends NonNullable<unknown>>(max: number): LRUCache<string, T> {
  return new LRUCache({ maxSize: max, sizeCalculation: () => 1 })
}
