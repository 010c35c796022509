import { show } from '../../errors'
import { childOf, textOf, type Element } from '../parse/element'
import type { Report } from './findings'
import type { FindingCode } from './rules'
import { checkDate, checkUrl } from './values'

export interface Field {
  readonly required?: true
  readonly repeats?: true
  readonly check?: (element: Element, report: Report, code: FindingCode) => unknown
}

/** The children that an element may have, by name. */
export type Fields = ReadonlyMap<string, Field>

export function fields(prefix: string, byName: Readonly<Record<string, Field>>): Fields {
  return new Map(Object.entries(byName).map(([name, field]) => [prefix + name, field]))
}

export const url: Field = {
  check: ({ text, name, line }, report, code) => checkUrl(text, name, line, code, report),
}

export const date: Field = { check: checkDate }

export function value(
  test: RegExp | ((text: string) => boolean),
  expected: string,
  own?: FindingCode,
): Field {
  return {
    check: ({ text, name, line }, report, code) => {
      if (test instanceof RegExp ? test.test(text) : test(text)) return
      report(own ?? code, line, () => `The ${name} ${show(text)} is not ${expected}.`, name)
    },
  }
}

export function required(field: Field = {}): Field {
  return { ...field, required: true }
}

/** Elements of other vocabularies are allowed anywhere, as in the schemas. */
export function checkFields(parent: Element, known: Fields, code: FindingCode, report: Report): void {
  const met = new Set<string>()
  for (const child of parent.children) {
    const { name, line } = child
    const field = known.get(name)
    if (!field) {
      if (!/^(?:\?|atom:|dc:)/.test(name))
        report(
          'UNKNOWN_ELEMENT',
          line,
          () => `<${parent.name}> cannot hold ${show(`<${name}>`)}.`,
          parent.name,
        )
    } else if (!field.repeats && met.has(name)) {
      report('REPEATED_ELEMENT', line, () => `<${parent.name}> has a second <${name}>.`, name)
    } else if (child.text || child.children.length > 0 || !field.required) field.check?.(child, report, code)
    met.add(name)
  }
  for (const [name, field] of known) {
    if (field.required && !textOf(parent, name) && !childOf(parent, name)?.children.length)
      report(code, parent.line, () => `<${parent.name}> has no <${name}>, or an empty one.`, `no ${name}`)
  }
}
