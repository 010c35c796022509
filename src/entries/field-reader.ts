import { show } from '../errors'
import type { WarningCode } from '../reporter'
import type { Site } from '../site'
import { Rejected, type Problems } from './problems'
import { resolveUrl } from './url'
import { isBlank, toText, type Convert } from './values'

/** Reads the fields of one entry after another, and words what is wrong with them. */
export class FieldReader {
  /** The URL of the entry being read, for messages. */
  loc = ''

  constructor(
    readonly site: Site,
    readonly problems: Problems,
  ) {}

  readonly toUrl: Convert = (value) => resolveUrl(value, this.site, this.onRepair)

  private readonly onRepair = (url: string, what: string) =>
    this.problems.fault('REPAIRED_URL', () => `${show(url)} ${what}.`, what)

  /** A bad value is left out, with a warning. */
  optional(code: WarningCode, field: string, value: unknown, convert: Convert): string | undefined {
    return isBlank(value) ? undefined : this.read(code, field, value, convert, 'The field was left out')
  }

  /** Like `optional`, for a field without which the caller drops the whole `item`. */
  required(
    code: WarningCode,
    field: string,
    value: unknown,
    convert: Convert,
    item: string,
  ): string | undefined {
    if (!isBlank(value)) return this.read(code, field, value, convert, `The ${item} was left out`)
    this.fault(code, field, () => `has no ${field}, which is required. The ${item} was left out`)
    return undefined
  }

  /** Text that is shortened, with a warning, to `max` code points. */
  textUpTo(max: number, field: string): Convert {
    return (value) => {
      const text = toText(value)
      if (text instanceof Rejected || text.length <= max) return text
      const points = Array.from(text.slice(0, 2 * max + 2))
      if (points.length <= max) return text
      this.fault('TEXT_SHORTENED', field, () => `has a ${field} of over ${max} characters. It was shortened`)
      return points.slice(0, max).join('').trimEnd()
    }
  }

  /** The first `max` of `items`, with a warning if there were more. */
  first<T>(max: number, code: WarningCode, field: string, items: T[]): T[] {
    if (items.length <= max) return items
    this.fault(
      code,
      `${field} count`,
      () => `has ${items.length} ${field}. Those after the first ${max} were left out`,
    )
    return items.slice(0, max)
  }

  fault(code: WarningCode, kind: string, describe: () => string): void {
    this.problems.fault(code, () => `${this.loc} ${describe()}.`, kind)
  }

  private read(code: WarningCode, field: string, value: unknown, convert: Convert, outcome: string) {
    const result = convert(value)
    if (typeof result === 'string') return result
    this.fault(
      result.code ?? code,
      field,
      () => `has the ${field} ${show(value)}, which ${result.reason}. ${outcome}`,
    )
    return undefined
  }
}
