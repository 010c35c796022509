export const DAY_MS = 86_400_000

const PAIRS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, '0'))

// `toISOString` costs more than all the rest of an entry, and a site's dates fall on a few thousand days.
const days = new Map<number, string>()

/** `YYYY-MM-DDThh:mm:ssZ`, the one form with a time that both the protocol and its schema accept. */
export function formatTime(epochMs: number): string {
  const dayNumber = Math.floor(epochMs / DAY_MS)
  let day = days.get(dayNumber)
  if (day === undefined) {
    if (days.size >= 8_192) days.clear()
    days.set(dayNumber, (day = new Date(epochMs).toISOString().slice(0, 'YYYY-MM-DDT'.length)))
  }
  const seconds = Math.floor((epochMs - dayNumber * DAY_MS) / 1000)
  return `${day}${PAIRS[Math.floor(seconds / 3600)]}:${PAIRS[Math.floor(seconds / 60) % 60]}:${PAIRS[seconds % 60]}Z`
}

/** Both forms of date are UTC with fixed widths, so they sort as text. */
export function newestLastmod(files: readonly { lastmod?: string | undefined }[]): string | undefined {
  return files
    .flatMap(({ lastmod }) => lastmod ?? [])
    .sort()
    .at(-1)
}
