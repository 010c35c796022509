// What refresh and export print.
import type { Progress, SitemapReport } from '../providers/build'
import { count, duration, mebibytes, number, table } from './format'
import type { Status } from './terminal'

const MAX_FILES_LISTED = 6

export function statusOf({ host, provider, urlCount, pageCount, totalPages }: Progress): Status {
  // A page that overflows is more files than were counted on.
  const pages = totalPages
    ? `${number(pageCount)} of ${count(Math.max(totalPages, pageCount), 'page')}`
    : count(pageCount, 'page')
  return {
    step: `${host} ${provider}`,
    text: `${provider} on ${host}: ${pages}, ${count(urlCount, 'URL')}`,
    done: totalPages ? pageCount / totalPages : undefined,
  }
}

export function formatReport(verb: string, report: SitemapReport): string {
  const { urlCount, skippedCount, durationMs, fileNames, memoryUsedBytes, memoryPeakBytes } = report
  const rows = report.providers.map((row) => [
    row.host,
    row.provider,
    ...[row.urlCount, row.skippedCount, row.pageCount].map(number),
    duration(row.durationMs),
  ])
  const files =
    fileNames.length > MAX_FILES_LISTED
      ? [...fileNames.slice(0, 2), `${number(fileNames.length - 3)} more`, ...fileNames.slice(-1)]
      : fileNames
  const facts = [
    ['Path', report.path],
    ['Files', files.join(', ')],
    ['Generated', report.generatedAt],
  ]
  if (memoryUsedBytes && memoryPeakBytes)
    facts.push(['Memory', `${mebibytes(memoryUsedBytes)}, ${mebibytes(memoryPeakBytes)} at the peak`])

  const skipped = skippedCount > 0 ? `, and skipped ${count(skippedCount, 'bad row')}` : ''
  return [
    `${verb} ${count(urlCount, 'URL')} in ${duration(durationMs)}${skipped}.`,
    table([['Host', 'Provider', 'URLs', 'Skipped', 'Pages', 'Time'], ...rows], 2),
    table(facts),
  ].join('\n\n')
}
