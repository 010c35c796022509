import { toHreflang } from '../../entries/hreflang'
import { toChangeFrequency } from '../../entries/values'
import { show } from '../../errors'
import { MAX_IMAGES } from '../../xml/protocol'
import { childOf, childrenOf, languageLinksOf, type Element } from '../parse/element'
import { checkFields, fields, required, value, type Field } from './fields'
import type { Report } from './findings'
import { checkImage, checkNews, checkVideo } from './media'
import { checkDate, checkUrl, isDecimalUpTo } from './values'

/** A bare day is "tomorrow" for half the world. */
const CLOCK_SLACK_MS = 86_400_000

const lastmod: Field = {
  check: (element, report) => {
    if ((checkDate(element, report) ?? 0) > Date.now() + CLOCK_SLACK_MS)
      report('FUTURE_DATE', element.line, () => `The lastmod is ${element.text}.`)
  },
}

const SITEMAP = fields('', { loc: required(), lastmod })
const URL_ENTRY = fields('', {
  loc: required(),
  lastmod,
  changefreq: value(
    (text) => toChangeFrequency(text) === text,
    'one of the seven words',
    'INVALID_CHANGE_FREQUENCY',
  ),
  priority: value((text) => isDecimalUpTo(1, text), 'a number from 0.0 to 1.0', 'INVALID_PRIORITY'),
  'xhtml:link': { repeats: true },
  'xhtml:meta': { repeats: true },
  'image:image': { repeats: true, check: checkImage },
  'video:video': { repeats: true },
  'news:news': { check: checkNews },
})
const ORDER = ['loc', 'lastmod', 'changefreq', 'priority']

/** Checks all that one entry shows by itself. Gives its URL in normal form, if that is valid. */
export function checkEntry(entry: Element, report: Report): string | undefined {
  checkFields(entry, entry.name === 'url' ? URL_ENTRY : SITEMAP, 'MISSING_URL', report)
  checkOrder(entry, report)
  const loc = childOf(entry, 'loc')
  for (const video of childrenOf(entry, 'video:video')) checkVideo(video, loc?.text, report)
  const imageCount = childrenOf(entry, 'image:image').length
  if (imageCount > MAX_IMAGES)
    report('INVALID_IMAGE', entry.line, () => `A URL has ${imageCount} images.`, 'count')
  return loc?.text ? checkUrl(loc.text, 'URL', loc.line, 'INVALID_URL', report) : undefined
}

function checkOrder({ children }: Element, report: Report): void {
  let last = { rank: 0, name: '' }
  for (const { name, line } of children) {
    const rank = /[?:]/.test(name) ? ORDER.length : ORDER.indexOf(name)
    if (rank < 0) continue
    if (rank < last.rank)
      return report('ELEMENT_ORDER', line, () => `<${name}> comes after ${show(`<${last.name}>`)}.`)
    last = { rank, name }
  }
}

/** Gives the entry's valid hreflang links: language to URL in normal form. */
export function checkLinks(entry: Element, report: Report): Map<string, string> {
  const links = new Map<string, string>()
  for (const { attributes, line } of languageLinksOf(entry)) {
    const { rel, hreflang = '', href = '' } = attributes
    const say = (kind: string, detail: string) =>
      report('INVALID_HREFLANG', line, () => `The hreflang ${show(hreflang)} ${detail}.`, kind)
    const code = toHreflang(hreflang)
    const url = checkUrl(href.trim(), 'hreflang href', line, 'INVALID_HREFLANG', report)
    if (typeof code !== 'string') say(code.reason, code.reason)
    else if (code !== hreflang && code.toLowerCase() !== hreflang.toLowerCase())
      say('form', `must be "${code}"`)
    else if (rel !== 'alternate') say('rel', 'is on a link without rel="alternate"')
    else if (url && (links.get(code) ?? url) !== url) say('twice', 'is given to two URLs')
    else if (url) links.set(code, url)
  }
  return links
}
