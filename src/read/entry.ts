import { toNumber } from '../entries/values'
import { childOf, childrenOf, languageLinksOf, textOf, type Element } from './parse/element'

/** A number, or the text as written if that is not one. */
type Numeric = number | string

type ReadImage = { loc: string } & Partial<Record<'caption' | 'geo_location' | 'title' | 'license', string>>

type ReadVideo = {
  thumbnail_loc: string
  title: string
  description: string
  tag?: string[]
  restriction?: { relationship: string; content: string }
  platform?: { relationship: string; content: string }
  uploader?: { content: string; info?: string }
  price?: { price: string; currency?: string; type?: string; resolution?: string }[]
} & Partial<Record<(typeof VIDEO_NUMBERS)[number], Numeric>> &
  Partial<Record<(typeof VIDEO_TEXTS)[number], string>> &
  Record<`${(typeof WITH_ATTRIBUTES)[number]}:${string}`, string>

type ReadNews = {
  publication: { name: string; language: string }
  publication_date: string
  title: string
} & Partial<Record<'access' | 'genres' | 'keywords' | 'stock_tickers', string>>

/** What the file says, unchecked, in the shape that providers give. A required text that it lacks is empty. */
export interface ReadEntry {
  /** `sitemap` for the entries of an index. */
  kind: 'url' | 'sitemap'
  url: string
  lastModified?: string
  changeFrequency?: string
  priority?: Numeric
  alternates?: { languages: Record<string, string> }
  images?: ReadImage[]
  videos?: ReadVideo[]
  news?: ReadNews
}

const VIDEO_NUMBERS = ['duration', 'rating', 'view_count'] as const
// prettier-ignore
const VIDEO_TEXTS = [
  'content_loc', 'player_loc', 'expiration_date', 'publication_date', 'category', 'family_friendly',
  'gallery_loc', 'requires_subscription', 'live', 'id',
] as const
/** These stay strings, with their attributes beside them: `player_loc:autoplay`. */
const WITH_ATTRIBUTES = ['player_loc', 'gallery_loc', 'id'] as const

export function toEntry(element: Element): ReadEntry {
  const entry: ReadEntry = {
    kind: element.name === 'sitemap' ? 'sitemap' : 'url',
    url: textOf(element, 'loc') ?? '',
  }
  const news = childOf(element, 'news:news')
  return assign(entry, {
    lastModified: textOf(element, 'lastmod'),
    changeFrequency: textOf(element, 'changefreq'),
    priority: numeric(textOf(element, 'priority')),
    alternates: toAlternates(element),
    images: some(childrenOf(element, 'image:image').map(toImage)),
    videos: some(childrenOf(element, 'video:video').map(toVideo)),
    news: news && toNews(news),
  })
}

function toAlternates(entry: Element): ReadEntry['alternates'] {
  const languages = new Map<string, string>()
  for (const { attributes } of languageLinksOf(entry)) {
    const [code = '', href] = [attributes.hreflang?.trim(), attributes.href?.trim()]
    if (href && !languages.has(code)) languages.set(code, href)
  }
  return languages.size > 0 ? { languages: Object.fromEntries(languages) } : undefined
}

function toImage(image: Element): ReadImage {
  return texts(image, 'image', ['loc'], ['caption', 'geo_location', 'title', 'license'])
}

function toVideo(element: Element): ReadVideo {
  const video = texts(element, 'video', ['thumbnail_loc', 'title', 'description'], VIDEO_TEXTS) as ReadVideo
  const filled = (name: string) => childrenOf(element, `video:${name}`).filter(({ text }) => text)
  for (const name of VIDEO_NUMBERS)
    assign<object>(video, { [name]: numeric(textOf(element, `video:${name}`)) })
  for (const name of WITH_ATTRIBUTES) {
    const attributes = pick(filled(name)[0], ['allow_embed', 'autoplay', 'title', 'type'])
    for (const [key, value] of Object.entries(attributes)) video[`${name}:${key}`] = value
  }
  const relation = ({ text, attributes }: Element) => ({
    relationship: attributes.relationship ?? '',
    content: text,
  })
  const toPrice = (price: Element) => ({
    price: price.text,
    ...pick(price, ['currency', 'type', 'resolution']),
  })
  return assign(video, {
    tag: some(filled('tag').map(({ text }) => text)),
    restriction: filled('restriction').map(relation)[0],
    platform: filled('platform').map(relation)[0],
    uploader: filled('uploader').map((uploader) => ({
      content: uploader.text,
      ...pick(uploader, ['info']),
    }))[0],
    price: some(filled('price').map(toPrice)),
  })
}

function toNews(news: Element): ReadNews {
  return {
    publication: texts(childOf(news, 'news:publication'), 'news', ['name', 'language']),
    ...texts(news, 'news', ['publication_date', 'title'], ['access', 'genres', 'keywords', 'stock_tickers']),
  }
}

function texts<Name extends string>(
  element: Element | undefined,
  prefix: string,
  required: readonly Name[],
  optional: readonly string[] = [],
): Record<Name, string> {
  const fields: Record<string, string> = {}
  for (const name of required) fields[name] = textOf(element, `${prefix}:${name}`) ?? ''
  for (const name of optional) assign(fields, { [name]: textOf(element, `${prefix}:${name}`) })
  return fields
}

function pick(element: Element | undefined, names: readonly string[]): Record<string, string> {
  const picked: Record<string, string> = {}
  for (const name of names) assign(picked, { [name]: element?.attributes[name]?.trim() || undefined })
  return picked
}

/** Leaves out what is `undefined`, so that entries print and compare as they would be written. */
function assign<T extends object>(target: T, fields: Partial<T>): T {
  for (const key in fields) if (fields[key] !== undefined) target[key] = fields[key]
  return target
}

function numeric(text: string | undefined): Numeric | undefined {
  return Number.isFinite(toNumber(text)) ? Number(text) : text
}

function some<T>(items: T[]): T[] | undefined {
  return items.length > 0 ? items : undefined
}
