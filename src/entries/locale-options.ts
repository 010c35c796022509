import { checkBoolean, checkFunction, checkKeys, invalidOption } from '../check'
import { parseUrl } from '../site'
import { toHreflang } from './hreflang'
import { Rejected } from './problems'

/** Gives the whole path or URL of a page in one locale, or nothing if it has no such translation. */
export type TranslateFunction = (details: {
  /** Relative to the base URL, without a locale prefix. */
  path: string
  locale: string
  /** What the provider gave, extra columns included. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Only the user knows the row's type.
  entry: any
}) => string | URL | null | undefined

export interface LocaleOptions {
  /** Each is a path prefix and, tidied, an hreflang code: `['en', 'de', 'pt-br']`. */
  codes: readonly string[]
  /** The locale that `x-default` points to. The first by default. */
  default?: string
  /** Whether the default locale has a prefix too. Off by default. */
  prefixDefault?: boolean
  /** A base URL for each locale that has a domain of its own. */
  domains?: Readonly<Record<string, string>>
  translate?: TranslateFunction
}

export interface Locale {
  readonly code: string
  readonly hreflang: string
  /** The base URL that it lives on, when that is not the requested site's. */
  readonly domain: string | undefined
  /** Empty, or like `/de`. */
  readonly prefix: string
  readonly isDefault: boolean
}

export interface Locales {
  readonly all: readonly Locale[]
  readonly translate: TranslateFunction | undefined
}

export function checkLocales(option: unknown): Locales | undefined {
  if (option === undefined || option === false) return undefined
  const given = Array.isArray(option) ? { codes: option } : option
  const fields = checkKeys('locales', given, ['codes', 'default', 'prefixDefault', 'domains', 'translate'])
  if (!Array.isArray(fields.codes) || fields.codes.length === 0 || fields.codes.length > 1_000) {
    throw invalidOption('locales.codes', fields.codes, "a list of locales, such as ['en', 'de']")
  }
  const hreflangs = fields.codes.map(checkCode)
  const codes = fields.codes as string[]
  if (new Set(hreflangs).size < codes.length)
    throw invalidOption('locales.codes', codes, 'a list without repeats')

  const defaultCode = (fields.default ?? codes[0]) as string
  if (!codes.includes(defaultCode))
    throw invalidOption('locales.default', defaultCode, `one of: ${codes.join(', ')}`)
  const prefixDefault = checkBoolean('locales.prefixDefault', fields.prefixDefault)

  const domains = checkKeys('locales.domains', fields.domains ?? {}, codes)
  const domainOf = (code: string) => checkDomain(code, domains[code] ?? domains[defaultCode])
  if (Object.keys(domains).length > 0 && !domainOf(defaultCode)) {
    throw invalidOption(
      'locales.domains',
      domains,
      `an object that includes the default locale, "${defaultCode}"`,
    )
  }

  const all = codes.map((code, index) => {
    const domain = domainOf(code)
    // Of the locales that share a domain, one goes without a prefix.
    const sharing = [defaultCode, ...codes.filter((other) => other !== defaultCode)].filter(
      (other) => domainOf(other) === domain,
    )
    const bare = sharing[0] === code && !prefixDefault
    return {
      code,
      hreflang: hreflangs[index] ?? code,
      domain,
      prefix: bare ? '' : `/${code}`,
      isDefault: code === defaultCode,
    }
  })
  return {
    all,
    translate: checkFunction('locales.translate', fields.translate as TranslateFunction | undefined),
  }
}

function checkCode(code: unknown): string {
  const hreflang = toHreflang(code)
  if (typeof hreflang === 'string' && hreflang !== 'x-default' && !/\s/.test(code as string)) return hreflang
  const reason = hreflang instanceof Rejected ? ` (this one ${hreflang.reason})` : ''
  throw invalidOption('A code in locales', code, `a locale that search engines support${reason}`)
}

function checkDomain(code: string, domain: unknown): string | undefined {
  if (domain === undefined) return undefined
  const url =
    typeof domain === 'string' ? parseUrl(domain.includes('://') ? domain : `https://${domain}`) : undefined
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hostname.includes('*')) {
    throw invalidOption(`locales.domains.${code}`, domain, 'a base URL such as "https://example.de"')
  }
  return url.origin + url.pathname.replace(/\/+$/, '')
}
