import { parseUrl } from '../../site'
import { Document } from '../document'
import { Fault, printable } from '../fault'
import type { Place } from '../input/source'
import { MAX_INDEX_DEPTH } from '../limits'
import type { Settings } from '../options'
import { textOf } from '../parse/element'
import { identify, type Reach } from '../reach'
import { checkLinks } from './entry-check'
import { FileCheck } from './file-check'
import { Findings, type Report } from './findings'
import type { ValidatedFile, ValidateOptions } from './types'
import { UrlLedger } from './url-ledger'

const URLS_PER_PROGRESS = 5_000

interface Link {
  readonly loc: string
  readonly line: number
}

/** One walk over a source's files. */
export class Validation {
  readonly findings = new Findings()
  readonly ledger = new UrlLedger(this.findings)
  readonly files: ValidatedFile[] = []
  urlCount = 0
  sawEveryFile = true
  /** By `identify`. */
  readonly seen = new Map<string, ValidatedFile>()
  private readonly listed = new Set<string>()
  private listedCount = 0
  private waitingCount = 0

  constructor(
    private readonly reach: Reach,
    private readonly settings: Settings,
    private readonly onProgress: ValidateOptions['onProgress'],
  ) {}

  /** Checks a file and all that it lists. `listedAs` is its address according to an index. */
  async visit(place: Place, depth = 0, listedAs?: URL): Promise<ValidatedFile> {
    const file: ValidatedFile = { file: printable(place.name), entryCount: 0, byteCount: 0 }
    this.seen.set(await identify(place), file)
    const report = this.findings.about(place.name)
    const document = new Document(place, this.reach, this.settings, (code, detail, line) =>
      report(code, line, () => detail),
    )
    const check = new FileCheck(document, () => listedAs ?? this.reach.addressOf(document), report)
    const links: Link[] = []

    this.progress(file, 1)
    try {
      await this.read(document, check, links, file)
      check.checkSize()
    } catch (error) {
      this.fault(error, report)
    }
    check.checkDelivery()
    const { format, byteCount } = document
    this.files.push(Object.assign(file, format && { format }, { entryCount: check.entryCount, byteCount }))
    this.reach.trustsRedirects = false
    this.waitingCount += links.length
    this.progress(file, 0)

    await this.reach.learn(
      links.map(({ loc }) => loc),
      document,
    )
    for (const link of links) {
      this.waitingCount--
      await this.follow(link, document, depth).catch((error) => this.fault(error, report, link.line))
    }
    return file
  }

  /** Reports a Fault, and throws anything else. */
  fault(error: unknown, report: Report, line?: number): void {
    if (!(error instanceof Fault)) throw error
    this.sawEveryFile = false
    report(error.code, error.line ?? line, () => error.message)
  }

  private async read(
    document: Document,
    check: FileCheck,
    links: Link[],
    file: ValidatedFile,
  ): Promise<void> {
    const { maxSitemaps } = this.settings
    const report = this.findings.about(document.place.name)
    for await (const entries of document.read()) {
      for (const entry of entries) {
        const { line } = entry
        const url = check.entry(entry)
        if (entry.name === 'url') {
          const alternates = checkLinks(entry, report)
          if (url) this.ledger.add(url, alternates, document.place.name, line)
          if (++this.urlCount % URLS_PER_PROGRESS === 0) this.progress(file, 1)
        } else if (++this.listedCount > maxSitemaps) {
          links.length = 0
          throw new Fault('READER_LIMIT', `More than ${maxSitemaps} sitemaps are listed (maxSitemaps).`, line)
        } else if (url) links.push({ loc: textOf(entry, 'loc') ?? url, line })
        else this.sawEveryFile = false
      }
    }
  }

  private async follow({ loc, line }: Link, index: Document, depth: number): Promise<void> {
    this.settings.signal?.throwIfAborted()
    if (depth >= MAX_INDEX_DEPTH)
      throw new Fault('READER_LIMIT', `Indexes are nested more than ${MAX_INDEX_DEPTH} deep.`)
    const report = this.findings.about(index.place.name)
    const place = await this.reach.locate(loc, index)
    const id = await identify(place)
    if (this.listed.has(id)) return report('DUPLICATE_SITEMAP', line, () => `${loc} was listed before.`)
    this.listed.add(id)
    const child = this.seen.get(id) ?? (await this.visit(place, depth + 1, parseUrl(loc)))
    if (child.format === 'index') report('NESTED_INDEX', line, () => `${loc} is an index.`)
  }

  private progress({ file }: ValidatedFile, openCount: number): void {
    const filesDone = this.files.length
    const filesFound = filesDone + openCount + this.waitingCount
    this.onProgress?.({ file, filesDone, filesFound, urlCount: this.urlCount })
    this.settings.signal?.throwIfAborted()
  }
}
