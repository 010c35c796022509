import type { FromSitemapOptions } from '../options'
import type { Format } from '../parse/element'
import type { FindingCode } from './rules'

export interface ValidateOptions extends FromSitemapOptions {
  /** Aborting rejects with the signal's reason. */
  signal?: AbortSignal | undefined
  /** Called as each file begins and ends, and after every few thousand URLs. */
  onProgress?: ((progress: ValidationProgress) => void) | undefined
}

export interface ValidationProgress {
  /** The path or URL being read. */
  file: string
  filesDone: number
  /** Grows as indexes are read. */
  filesFound: number
  urlCount: number
}

/** All the cases of one problem. Its texts hold no control characters, and are safe to print. */
export interface Finding {
  /** Stable. Each is explained in docs/validate.md. */
  code: FindingCode
  severity: 'error' | 'warning'
  count: number
  message: string
  /** The first case. `line` is absent when it is about a whole file. */
  example: { file: string; line?: number; detail: string }
  fix: string
}

export interface ValidatedFile {
  /** The path or URL that was read. */
  file: string
  /** Absent when the file could not be read that far. */
  format?: Format
  /** URLs or, in an index, sitemaps. */
  entryCount: number
  /** Unpacked. */
  byteCount: number
}

export interface ValidationReport {
  /** True when there is no error. There may be warnings. */
  valid: boolean
  /** Cases, not findings. */
  errorCount: number
  warningCount: number
  urlCount: number
  durationMs: number
  /** Errors first, and then the most frequent first. */
  findings: Finding[]
  files: ValidatedFile[]
}
