import sax from 'sax'
import { show } from '../../errors'
import { Fault, htmlPage, type OnQuirk } from '../fault'
import { MAX_ATTRIBUTES } from '../limits'
import { FlawFinder } from './flaw-finder'

export interface XmlHandler {
  open(name: string, attributes: Record<string, string>, line: number): void
  text(text: string): void
  close(): void
}

/** What sax keeps public but leaves out of its types. */
type Sax = sax.SAXParser & { entity: string; comment: string; tagName: string; c: string; state: number }

/** sax, with errors that name their cause. */
export class XmlReader {
  // With strict entities, nothing is expanded but XML's own five and character references.
  private readonly sax = sax.parser(true, { strictEntities: true } as sax.SAXOptions) as Sax
  private readonly open: string[] = []
  private readonly flaws = new FlawFinder(this.sax, (detail) =>
    this.onQuirk('MALFORMED_XML', detail, this.line),
  )
  private root: string | undefined
  private hasDtd = false
  private attributeCount = 0
  private tagLine = 0

  /** `skipped` is the white space that came before the first text. */
  constructor(
    handler: XmlHandler,
    private readonly onQuirk: OnQuirk,
    private readonly skipped: { length: number; lines: number },
  ) {
    const parser = this.sax
    parser.onerror = (error) => this.onError(error.message.split('\n')[0] ?? '')
    parser.ontext = parser.oncdata = (text) => handler.text(text)
    parser.onprocessinginstruction = ({ name, body }) => this.onInstruction(name, body)
    parser.onsgmldeclaration = (text) =>
      onQuirk('MALFORMED_XML', `${show(`<!${text}>`)} is not XML.`, this.line)
    parser.ondoctype = (doctype) => {
      if (/^\s*html\b/i.test(doctype)) throw htmlPage()
      this.hasDtd = true
    }
    parser.onopentagstart = ({ name }) => {
      if (this.root && this.open.length === 0) throw this.malformed(`<${name}> comes after </${this.root}>.`)
      if (!this.root && /^(?:html|head|body|meta|title|script|h1|div|p|br|b|pre|center)$/i.test(name))
        throw htmlPage()
      this.attributeCount = 0
      this.tagLine = this.line - (parser.c === '\n' ? 1 : 0)
    }
    parser.onattribute = () => {
      if (++this.attributeCount > MAX_ATTRIBUTES)
        throw new Fault('READER_LIMIT', `An element has more than ${MAX_ATTRIBUTES} attributes.`, this.line)
    }
    parser.onopentag = ({ name, attributes }) => {
      this.flaws.checkTag(name, this.attributeCount)
      this.root ??= name
      this.open.push(name)
      handler.open(name, attributes as Record<string, string>, this.tagLine)
    }
    parser.onclosetag = () => {
      this.open.pop()
      handler.close()
    }
  }

  get line(): number {
    return this.skipped.lines + this.sax.line + 1
  }

  write(text: string): void {
    this.flaws.write(text)
  }

  end(): void {
    this.flaws.write('', true)
    if (!this.root) throw new Fault('CUT_OFF', 'It is cut off before its first element.', this.line)
    if (this.open.length > 0)
      throw new Fault('CUT_OFF', `It is cut off: it ends inside <${this.open.at(-1)}>.`, this.line)
    this.sax.close()
  }

  private onInstruction(name: string, body: string): void {
    this.flaws.checkInstruction(name, body)
    if (name.toLowerCase() !== 'xml') return
    if (this.root && this.open.length === 0)
      throw this.malformed(`A second file begins after </${this.root}>.`)
    if (this.sax.startTagPosition > 1)
      this.onQuirk('MALFORMED_XML', 'The XML declaration is not the first thing in the file.', this.line)
    else if (this.skipped.length > 0)
      this.onQuirk('LEADING_WHITESPACE', 'White space comes before the XML declaration.', this.line)
  }

  private onError(message: string): void {
    const overflow = /^Max buffer length exceeded: (\w+)/.exec(message)?.[1]
    if (overflow === 'comment') {
      this.sax.comment = '' // A long one is legal, and of no interest.
      this.sax.resume()
      return
    }
    if (overflow)
      throw new Fault('READER_LIMIT', 'A name, an attribute or a DTD is over 64 kB long.', this.line)
    throw this.malformed(this.explain(message))
  }

  private explain(message: string): string {
    const reference = show(`&${this.sax.entity}${this.sax.c}`)
    if (message === 'Invalid character in entity name')
      return `${reference} has a bare "&". Write it as "&amp;".`
    if (message === 'Invalid character entity') {
      if (this.sax.entity.startsWith('#')) return `${reference} is not a character that XML allows.`
      const why = this.hasDtd ? 'Entities from a DTD are never expanded' : 'XML does not have those of HTML'
      return `The entity ${reference} is unknown. ${why}: write the text itself.`
    }
    if (message === 'Unexpected close tag')
      return `</${this.sax.tagName}> comes where </${this.open.at(-1)}> should.`
    if (message === 'Unencoded <') return 'There is a bare "<". Write it as "&lt;".'
    if (message.startsWith('Text data outside'))
      return `There is text ${this.root ? `after </${this.root}>` : 'before the first element'}.`
    return `${message.replace(/\.$/, '')}, at ${show(this.sax.c)} in column ${this.sax.column}.`
  }

  private malformed(detail: string): Fault {
    return new Fault('MALFORMED_XML', `The XML is malformed. ${detail}`, this.line)
  }
}
