/** Columns from `firstNumeric` on are aligned to the right. */
export function table(rows: readonly (readonly string[])[], firstNumeric = Infinity): string {
  const widths: number[] = []
  for (const row of rows) row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)))
  const pad = (cell: string, at: number) => cell[at < firstNumeric ? 'padEnd' : 'padStart'](widths[at] ?? 0)
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n')
}

export function number(value: number): string {
  return value.toLocaleString('en-US')
}

export function count(value: number, noun: string): string {
  return `${number(value)} ${noun}${value === 1 ? '' : 's'}`
}

export function duration(ms: number): string {
  if (ms < 1_000) return `${Math.round(ms)} ms`
  const seconds = Math.round(ms / 1_000)
  return seconds < 60 ? `${(ms / 1_000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`
}

export function mebibytes(bytes: number): string {
  return `${number(Math.round(bytes / 2 ** 20))} MiB`
}

/** Writes out control characters, so that text from a file or a database cannot drive the terminal. */
export function printable(text: string): string {
  const escape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
  return text.replace(/(?!\n)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escape)
}

export function oneLine(text: string): string {
  return text.replace(/\s*\n\s*/g, ' ')
}
