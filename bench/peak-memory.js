import { existsSync, readFileSync } from 'node:fs'

/** This process's peak resident memory. On Linux, `maxRSS` would include that of the parent that forked it. */
export function peakMb() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : ''
  return (Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) * 1024) / 1e6
}
