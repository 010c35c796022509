/** Unique, and sorts by time: after `previous` even if this machine's clock is behind. */
export function newToken(previous = '0'): string {
  const time = Math.max(Date.now(), parseInt(previous, 36) + 1)
  return `${time.toString(36).padStart(9, '0')}-${Math.random().toString(36).slice(2, 10)}`
}
