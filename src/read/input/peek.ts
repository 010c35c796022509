import type { Chunks } from './open'

/** At least the first `size` bytes, unless there are fewer, and then all the chunks from the start. */
export async function peek(chunks: Chunks, size: number): Promise<[head: Buffer, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]()
  const taken: Uint8Array[] = []
  for (let length = 0; length < size;) {
    const next = await iterator.next()
    if (next.done) break
    taken.push(Buffer.from(next.value)) // A stream may fill the same buffer again.
    length += next.value.length
  }
  const head = Buffer.concat(taken)
  async function* all(): Chunks {
    yield head
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return [head, all()]
}
