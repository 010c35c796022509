import { hashBytes, hex } from '../hash'
import { createGzip } from './gzip'
import { prependToGzip, type Bytes, type Gzip } from './gzip-format'

/** A finished XML file. */
export interface XmlFile {
  readonly gzip: Bytes
  /** Before compression. */
  readonly byteCount: number
  /** Of the XML rather than the gzip, which differs between zlib builds. */
  readonly hash: string
}

const CHUNK_BYTES = 512 * 1024
const encoder = new TextEncoder()

/**
 * Collects a file's bytes in two buffers that take turns: one is filled while the thread pool compresses
 * the other. Memory does not grow with the file, and waiting for the pool lets the event loop run.
 */
export class Body {
  /** The chunk being filled, and how much of it is. Call `reserve` before writing to it. */
  bytes = new Uint8Array(0)
  length = 0
  private spare = new Uint8Array(0)
  private flushedBytes = 0
  private hash = 0
  private gzip: Gzip | undefined
  private compressing: Promise<void> | undefined

  get byteCount(): number {
    return this.flushedBytes + this.length
  }

  get needsFlush(): boolean {
    return this.length >= CHUNK_BYTES
  }

  /** Starts the next file. */
  reset(): void {
    this.length = this.flushedBytes = this.hash = 0
    this.gzip = undefined
  }

  reserve(byteCount: number): void {
    if (this.length + byteCount <= this.bytes.length) return
    const needed = this.length + byteCount
    const larger = new Uint8Array(needed + Math.min(needed, CHUNK_BYTES / 4))
    larger.set(this.bytes.subarray(0, this.length))
    this.bytes = larger
  }

  write(text: string): void {
    this.reserve(3 * text.length)
    this.length += encoder.encodeInto(text, this.bytes.subarray(this.length)).written
  }

  /** Drops the chunk and only counts it, for a file whose size is all that matters. */
  discard(): void {
    this.flushedBytes += this.length
    this.length = 0
  }

  async flush(): Promise<void> {
    const chunk = this.bytes.subarray(0, this.length)
    this.hash = hashBytes(chunk, this.hash) | 0
    await this.compressing
    this.compressing = (this.gzip ??= createGzip(CHUNK_BYTES)).write(chunk)
    ;[this.bytes, this.spare] = [this.spare, this.bytes]
    this.discard()
  }

  async finish(head: string, tail: string): Promise<XmlFile> {
    this.write(tail)
    const gzip = (this.gzip ??= createGzip(16 * 1024))
    await this.flush()
    this.gzip = undefined
    const headBytes = encoder.encode(head)
    const { packed, crc } = prependToGzip(headBytes, await gzip.end(), this.byteCount)
    return { gzip: packed, byteCount: headBytes.length + this.byteCount, hash: hex(this.hash) + hex(crc) }
  }
}
