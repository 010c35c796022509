// Unpacks gzip by hand (RFC 1951), for Next's edge sandbox. It has no decompressor, and a shared store may
// hold pages that Node.js compressed.
import type { Bytes } from './gzip-format'

/** A canonical Huffman code (section 3.2.2): how many codes each length has, and the symbols in code order. */
interface Code {
  readonly counts: readonly number[]
  readonly symbols: readonly number[]
}

const HEADER_BYTES = 10 // Ours have no optional fields.
const WINDOW_BYTES = 32 * 1024
const CHUNK_BYTES = 128 * 1024
const LONGEST_MATCH = 258
const END_OF_BLOCK = 256
const LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]

export function* inflateGzip(packed: Bytes): Generator<Bytes, void> {
  const input = new BitReader(packed, HEADER_BYTES * 8)
  // The window of earlier output, then the chunk, then room for the longest stored block.
  const output = new Uint8Array(WINDOW_BYTES + CHUNK_BYTES + 0xffff)
  let end = WINDOW_BYTES
  const isFull = () => end >= WINDOW_BYTES + CHUNK_BYTES
  const takeChunk = () => {
    const chunk = output.slice(WINDOW_BYTES, end)
    output.copyWithin(0, end - WINDOW_BYTES, end)
    end = WINDOW_BYTES
    return chunk
  }

  for (let isLast = false; !isLast;) {
    isLast = input.bits(1) === 1
    const type = input.bits(2)
    if (type === 0) {
      const block = input.storedBlock()
      output.set(block, end)
      end += block.length
      if (isFull()) yield takeChunk()
      continue
    }
    const [literals, distances] = type === 1 ? fixedCodes() : readCodes(input)
    for (let symbol; (symbol = input.symbol(literals)) !== END_OF_BLOCK;) {
      if (symbol < END_OF_BLOCK) output[end++] = symbol
      else {
        const length = symbol === 285 ? LONGEST_MATCH : 3 + input.ranged(symbol - 257, 2)
        const distance = 1 + input.ranged(input.symbol(distances), 1)
        // Byte by byte, since a match may overlap what it writes.
        for (const stop = end + length; end < stop; end++) output[end] = output[end - distance]!
      }
      if (isFull()) yield takeChunk()
    }
  }
  if (end > WINDOW_BYTES) yield takeChunk()
}

class BitReader {
  constructor(
    private readonly bytes: Bytes,
    private at: number,
  ) {}

  bits(count: number): number {
    if (this.at + count > this.bytes.length * 8) throw damaged()
    let value = 0
    for (let n = 0; n < count; n++, this.at++)
      value |= ((this.bytes[this.at >> 3]! >> (this.at & 7)) & 1) << n
    return value
  }

  symbol({ counts, symbols }: Code): number {
    for (let length = 1, code = 0, skipped = 0; length < counts.length; length++) {
      code = code * 2 + this.bits(1)
      const count = counts[length]!
      if (code < count) return symbols[skipped + code]!
      code -= count
      skipped += count
    }
    throw damaged()
  }

  /** The tables of section 3.2.5 as a formula: every `2 ** step` symbols take one more extra bit. */
  ranged(symbol: number, step: number): number {
    const extra = (symbol >> step) - 1
    return extra <= 0 ? symbol : ((symbol - (extra << step)) << extra) + this.bits(extra)
  }

  storedBlock(): Bytes {
    this.bits(-this.at & 7)
    const length = this.bits(16)
    const start = this.at / 8 + 2
    this.at = (start + length) * 8
    return this.bytes.subarray(start, start + length)
  }
}

function toCode(lengths: readonly number[]): Code {
  const byLength = Array.from({ length: 16 }, (): number[] => [])
  lengths.forEach((length, symbol) => length > 0 && byLength[length]!.push(symbol))
  return { counts: byLength.map((symbols) => symbols.length), symbols: byLength.flat() }
}

/** Section 3.2.6. */
function fixedCodes(): [Code, Code] {
  const literals = Array.from({ length: 288 }, (_, n) => (n < 144 || n >= 280 ? 8 : n < 256 ? 9 : 7))
  return [toCode(literals), toCode(Array<number>(30).fill(5))]
}

/** Section 3.2.7. */
function readCodes(input: BitReader): [Code, Code] {
  const [literalCount, distanceCount] = [257 + input.bits(5), 1 + input.bits(5)]
  const lengthsOfLengths: number[] = []
  for (const symbol of LENGTH_ORDER.slice(0, 4 + input.bits(4))) lengthsOfLengths[symbol] = input.bits(3)
  const code = toCode(lengthsOfLengths)
  const lengths: number[] = []
  while (lengths.length < literalCount + distanceCount) {
    const symbol = input.symbol(code)
    if (symbol < 16) lengths.push(symbol)
    else if (symbol === 16) lengths.push(...Array<number>(3 + input.bits(2)).fill(lengths.at(-1) ?? 0))
    else lengths.push(...Array<number>(symbol === 17 ? 3 + input.bits(3) : 11 + input.bits(7)).fill(0))
  }
  return [toCode(lengths.slice(0, literalCount)), toCode(lengths.slice(literalCount))]
}

function damaged(): Error {
  return new Error('A compressed page is damaged.')
}
