const [WIDTH, LABELS, ROW, TOP] = [720, 200, 30, 44]

/** Horizontal bars of milliseconds, legible on a light or a dark page. */
export function drawChart(title, times) {
  const entries = Object.entries(times).sort(([, a], [, b]) => a - b)
  const scale = (WIDTH - LABELS - 80) / entries.at(-1)[1]
  const bars = entries.map(([name, ms], index) => {
    const [y, width] = [TOP + index * ROW, Math.max(2, Math.round(ms * scale))]
    return `  <text x="${LABELS - 10}" y="${y + 15}" text-anchor="end">${name}</text>
  <rect x="${LABELS}" y="${y}" width="${width}" height="20" rx="3" fill="${name.startsWith('lazy-sitemap') ? '#1f9d6b' : '#8b949e'}"/>
  <text x="${LABELS + width + 8}" y="${y + 15}">${Math.round(ms)} ms</text>`
  })
  const height = TOP + entries.length * ROW + 6
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img" font-family="system-ui, sans-serif" font-size="14" fill="#1f2328">
  <title>${title}</title>
  <rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>
  <text x="16" y="26" font-weight="600">${title}</text>
${bars.join('\n')}
</svg>
`
}
