/** A fast 32-bit hash that can be continued over chunks. It detects change and damage; it is no defence. */
export function hashBytes(bytes: Uint8Array, seed = 0): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const length = bytes.length
  let hash = seed ^ length
  let at = 0
  for (; at + 4 <= length; at += 4) hash = mix(hash, view.getInt32(at, true))
  for (; at < length; at++) hash = mix(hash, view.getUint8(at))
  return hash >>> 0
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1)
  return product ^ (product >>> 15)
}

export function hashText(text: string): string {
  const bytes = new TextEncoder().encode(text)
  return hex(hashBytes(bytes, 0x1b873593)) + hex(hashBytes(bytes.reverse(), 0x5bd1e995))
}

export function hex(word: number): string {
  return (word >>> 0).toString(16).padStart(8, '0')
}
