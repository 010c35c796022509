import { Fault, type OnQuirk } from '../fault'
import { MAX_ELEMENT_DEPTH, MAX_ELEMENTS_PER_ENTRY, MAX_VALUE_LENGTH } from '../limits'
import type { Element, Format, Parser } from './element'
import { fromFeedItem } from './feeds'
import { Scope, split } from './namespaces'
import { XmlReader } from './xml-reader'

interface Layout {
  readonly format: Format
  readonly entry: string
  /** How many elements lie around an entry. */
  readonly depth: number
}

const LAYOUTS = new Map<string, Layout>([
  ['urlset', { format: 'urlset', entry: 'url', depth: 1 }],
  ['sitemapindex', { format: 'index', entry: 'sitemap', depth: 1 }],
  ['rss', { format: 'rss', entry: 'item', depth: 2 }],
  ['RDF', { format: 'rss', entry: 'item', depth: 1 }],
  ['feed', { format: 'atom', entry: 'entry', depth: 1 }],
])

/** Of a feed's item. The rest may be whole articles. */
const FEED_FIELDS = /^(?:link|guid|pubDate|dc:date|(?:atom:)?updated|modified|published|issued)$/

/** Builds the tree of one entry at a time. */
export class XmlParser implements Parser {
  readonly entries: Element[] = []
  private readonly reader: XmlReader
  private layout: Layout | undefined
  private isFeed = false
  private xmlBase: string | undefined
  /** One for each open element. `element` is absent for what is not kept. */
  private readonly stack: { scope: Scope; element?: Element }[] = []
  private elementCount = 0

  constructor(
    skipped: { length: number; lines: number },
    private readonly address: string | undefined,
    private readonly onQuirk: OnQuirk,
    private readonly onStray: (detail: string, line: number) => void,
  ) {
    this.reader = new XmlReader(this, onQuirk, skipped)
  }

  get format(): Format | undefined {
    return this.layout?.format
  }

  write(text: string): void {
    this.reader.write(text)
  }

  end(): void {
    this.reader.end()
  }

  open(written: string, attributes: Record<string, string>, line: number): void {
    const { stack, layout } = this
    const parent = stack.at(-1)
    if (!parent || !layout) return this.openRoot(written, attributes, line)
    if (stack.length >= MAX_ELEMENT_DEPTH)
      throw new Fault('READER_LIMIT', `Elements are nested more than ${MAX_ELEMENT_DEPTH} deep.`, line)

    const scope = parent.scope.enter(attributes)
    const name = scope.nameOf(written, line)
    const isEntry = stack.length === layout.depth && name === layout.entry
    if (isEntry) this.elementCount = 0
    else if (!this.isFeed) this.checkPlace(name, written, parent.element, line)

    if (!isEntry && (!parent.element || (this.isFeed && !FEED_FIELDS.test(name))))
      return void stack.push({ scope })
    if (++this.elementCount > MAX_ELEMENTS_PER_ENTRY)
      throw new Fault('READER_LIMIT', `An entry has more than ${MAX_ELEMENTS_PER_ENTRY} elements.`, line)
    const element: Element = { name, line, attributes, children: [], text: '' }
    parent.element?.children.push(element)
    stack.push({ scope, element })
  }

  text(text: string): void {
    const element = this.stack.at(-1)?.element
    if (!element || element.children.length > 0) return
    element.text += text
    if (element.text.length > MAX_VALUE_LENGTH)
      throw new Fault('READER_LIMIT', `A value has more than ${MAX_VALUE_LENGTH} characters.`, element.line)
  }

  close(): void {
    const element = this.stack.pop()?.element
    if (!element) return
    element.text = element.text.trim()
    if (this.stack.length !== this.layout?.depth) return
    this.entries.push(this.isFeed ? fromFeedItem(element, [this.address, this.xmlBase]) : element)
  }

  private openRoot(written: string, attributes: Record<string, string>, line: number): void {
    this.layout = LAYOUTS.get(split(written)[1])
    if (!this.layout) {
      const message = `Its root element is <${written}>, not <urlset>, <sitemapindex>, <rss> or <feed>.`
      throw new Fault('NOT_A_SITEMAP', message, line)
    }
    this.isFeed = this.format === 'rss' || this.format === 'atom'
    this.xmlBase = attributes['xml:base']
    const scope = Scope.ofRoot(written, attributes, this.isFeed, this.onQuirk)
    scope.nameOf(written, line)
    this.stack.push({ scope })
  }

  /** An entry in the wrong place would be lost. */
  private checkPlace(name: string, written: string, parent: Element | undefined, line: number): void {
    const isUnderRoot = this.stack.length === 1
    const local = isUnderRoot ? split(written)[1].toLowerCase() : name
    if (local === 'url' || local === 'sitemap' || (isUnderRoot && local === 'loc')) {
      // In an entry, `<image><url>` is a common slip that loses no page.
      if (isUnderRoot || !parent || parent.name === name) {
        const fix = `Entries are <${this.layout?.entry}> elements in the root's namespace, right under the root`
        return this.onStray(`<${written}> is out of place. ${fix}.`, line)
      }
    }
    if (isUnderRoot && !/[?:]/.test(name))
      this.onQuirk('UNKNOWN_ELEMENT', `<${written}> is not a <${this.layout?.entry}>.`, line)
  }
}
