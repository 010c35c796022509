// What validate prints.
import type { Finding, ValidationReport } from '../read'
import { count, duration } from './format'

/** The verdict comes last, where a long log ends. */
export function formatFindings(report: ValidationReport): string {
  const { valid, errorCount, warningCount, urlCount, durationMs, findings, files } = report
  const problems = `${count(errorCount, 'error')} and ${count(warningCount, 'warning')}`
  const read = `Read ${count(urlCount, 'URL')} from ${count(files.length, 'file')} in ${duration(durationMs)}`
  return [...findings.map(formatFinding), `${valid ? 'Valid' : 'Not valid'}: ${problems}. ${read}.`].join(
    '\n\n',
  )
}

function formatFinding({ severity, code, count: cases, message, example, fix }: Finding): string {
  return [
    `${severity} ${code} (${count(cases, 'case')}): ${message}`,
    // As `file:line`, which terminals and editors open.
    `  At:      ${example.file}${example.line ? `:${example.line}` : ''}`,
    `  Example: ${example.detail}`,
    `  Fix:     ${fix}`,
  ].join('\n')
}
