import sax from 'sax'
import { show } from '../../errors'

const MAX_TAG_LENGTH = 65_536
/** Or a file of nothing but flaws would be slow to refuse. */
const MAX_FLAWS_PER_CHUNK = 100

/** Each is a flaw or not by where it stands, which only the parser knows. */
const SUSPECTS =
  // eslint-disable-next-line no-control-regex -- These are the characters that XML 1.0 forbids.
  /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]+|\]\]>|<\/?\s|<!\[(?!CDATA\[)[a-zA-Z]|&#X|&[a-z]{0,3}[A-Z][a-zA-Z]{0,3};/g
/** What may turn out to be a suspect when more text comes. */
const UNFINISHED = /(?:\]\]?|&#?[a-z]{0,4}|<\/?|<!\[?[a-z]{0,5})$/i

const XML_DECLARATION =
  /^version\s*=\s*(["'])1\.\d*\1(?:\s+encoding\s*=\s*(["'])[A-Za-z][\w.-]*\2)?(?:\s+standalone\s*=\s*(["'])(?:yes|no)\3)?\s*$/

const { TEXT, ATTRIB_VALUE_QUOTED } = (sax as unknown as { STATE: Record<string, number> }).STATE

/** Feeds sax, and finds the flaws of well-formedness that it passes over and libxml2 does not. */
export class FlawFinder {
  private heldBack = ''
  /** From the start of the latest tag, which is `offset` characters into the file. */
  private recent = ''
  private offset = 0

  constructor(
    private readonly parser: sax.SAXParser & { state: number },
    private readonly onFlaw: (detail: string) => void,
  ) {}

  write(more: string, isLast = false): void {
    const all = this.heldBack + more
    this.heldBack = isLast ? '' : (UNFINISHED.exec(all.slice(-8))?.[0] ?? '')
    const text = all.slice(0, all.length - this.heldBack.length)
    const from = Math.max(this.tagStart, this.recent.length - MAX_TAG_LENGTH, 0)
    this.offset += from
    this.recent = this.recent.slice(from) + text

    let written = 0
    let flawCount = 0
    for (const { 0: suspect, index } of text.matchAll(SUSPECTS)) {
      this.parser.write(text.slice(written, index))
      written = index
      if (this.judge(suspect) && ++flawCount === MAX_FLAWS_PER_CHUNK) break
    }
    this.parser.write(text.slice(written))
  }

  /** Of the tag that sax has just read, and found `attributeCount` different attributes in. */
  checkTag(name: string, attributeCount: number): void {
    if (attributeCount === 0 || this.tagStart < 0) return
    const tag = this.recent.slice(this.tagStart + 1, this.parser.position - this.offset)
    if (tag.includes('<')) this.onFlaw(`<${name}> has a bare "<" in an attribute. Write it as "&lt;".`)
    else if (tag.match(/"[^"]*"|'[^']*'/g)?.length !== attributeCount)
      this.onFlaw(`<${name}> has the same attribute twice.`)
  }

  checkInstruction(name: string, body: string): void {
    const isDeclaration = name.toLowerCase() === 'xml'
    if (isDeclaration ? name === 'xml' && XML_DECLARATION.test(body) : /^[\p{L}_][\p{L}\d_.-]*$/u.test(name))
      return
    this.onFlaw(
      `${show(`<?${name} ${body}?>`)} is not valid. A file starts with <?xml version="1.0" encoding="UTF-8"?>.`,
    )
  }

  private judge(suspect: string): boolean {
    const { state } = this.parser
    if (!/^[\]<&]/.test(suspect)) this.onFlaw(`XML forbids the character ${show(suspect[0])}. Remove it.`)
    else if (state === TEXT || (state === ATTRIB_VALUE_QUOTED && suspect[0] === '&'))
      this.onFlaw(`${show(suspect)} is not valid XML. Correct it, or escape it if it is text.`)
    else return false
    return true
  }

  private get tagStart(): number {
    return (this.parser.startTagPosition || 1) - 1 - this.offset
  }
}
