import { nearest } from '../check'
import type { WarningCode } from '../reporter'
import { OWN_FIELDS, PEER_FIELDS, UNSUPPORTED_FIELDS } from './peers'

/** A field we read, a column that is none of our business, or a mistake to warn about. */
export type FieldKind = 'known' | 'extra' | { code: WarningCode; advice: string; meant?: string }

const kinds = new Map<string, FieldKind>()

export function kindOfField(key: string): FieldKind {
  let kind = kinds.get(key)
  if (!kind) {
    kind = classify(key)
    if (kinds.size >= 10_000) kinds.clear()
    kinds.set(key, kind)
  }
  return kind
}

function classify(key: string): FieldKind {
  if (OWN_FIELDS.includes(key) || PEER_FIELDS.includes(key)) return 'known'
  const advice = UNSUPPORTED_FIELDS.get(key)
  if (advice) return { code: 'UNSUPPORTED_FIELD', advice: `${advice}.` }
  const meant = nearest(key, OWN_FIELDS) ?? ownNameOf(nearest(key, ['loc', 'lastmod', 'changefreq']))
  return meant ? { code: 'UNKNOWN_FIELD', advice: `Did you mean "${meant}"?`, meant } : 'extra'
}

function ownNameOf(xmlName: string | undefined): string | undefined {
  return xmlName && { loc: 'url', lastmod: 'lastModified', changefreq: 'changeFrequency' }[xmlName]
}
