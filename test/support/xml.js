import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import sax from 'sax'
import { expect } from 'vitest'
import { validateXML } from 'xmllint-wasm'

/** Parses strictly, namespaces included, into `{ name, attributes, children, text }`. */
export function parseXml(xml) {
  const parser = sax.parser(true, { xmlns: true, strictEntities: true })
  const stack = [{ children: [] }]
  parser.onerror = (error) => {
    throw error
  }
  parser.onopentag = ({ name, attributes }) => {
    const values = Object.entries(attributes).map(([key, { value }]) => [key, value])
    const element = { name, attributes: Object.fromEntries(values), children: [], text: '' }
    stack.at(-1).children.push(element)
    stack.push(element)
  }
  parser.ontext = (text) => (stack.at(-1).text += text)
  parser.onclosetag = () => stack.pop()
  parser.write(xml).close()
  return stack[0].children[0]
}

export const childrenNamed = (element, name) => element.children.filter((child) => child.name === name)
export const textOf = (element, name) => childrenNamed(element, name)[0]?.text

/** The `loc` of every entry of a urlset or an index. */
export const locsIn = (xml) => parseXml(xml).children.map((entry) => textOf(entry, 'loc'))

const schemaFolder = process.env.SITEMAP_XSD_DIR

/** Checks documents against the schemas: all of them with SITEMAP_XSD_DIR, else the core one alone. */
export async function expectValid(...documents) {
  const isIndex = (xml) => /^[^]{0,200}<sitemapindex/.test(xml)
  const [indexes, urlsets] = [documents.filter(isIndex), documents.filter((xml) => !isIndex(xml))]
  if (schemaFolder) {
    const read = (fileName) => ({ fileName, contents: readFileSync(join(schemaFolder, fileName), 'utf8') })
    const imports = readdirSync(schemaFolder).filter(
      (name) => name.endsWith('.xsd') && name !== 'all-urlset.xsd',
    )
    await validate(urlsets, read('all-urlset.xsd'), imports.map(read))
    await validate(indexes, read('siteindex.xsd'))
    return
  }
  const core = readFileSync(new URL('../../node_modules/sitemap/schema/sitemap.xsd', import.meta.url), 'utf8')
  const contents = core.replaceAll('processContents="strict"', 'processContents="lax"')
  await validate(urlsets, { fileName: 'sitemap.xsd', contents })
  for (const index of indexes) expect(parseXml(index).children.length).toBeGreaterThan(0)
}

async function validate(documents, schema, preload = []) {
  if (documents.length === 0) return
  const xml = documents.map((contents, index) => ({ fileName: `${index}.xml`, contents }))
  const { valid, rawOutput } = await validateXML({ xml, schema, preload, maxMemoryPages: 32_768 })
  expect(valid, rawOutput.replace(/^.* validates\n/gm, '').slice(0, 2_000)).toBe(true)
}
