import { isFields, toArray, type Fields } from '../check'
import type { Tag } from '../xml/markup'
import { MAX_VIDEO } from '../xml/protocol'
import { toDate } from './date'
import type { FieldReader } from './field-reader'
import { Rejected } from './problems'
import {
  decimalUpTo,
  isBlank,
  oneOf,
  toNumber,
  toText,
  toYesNo,
  upperCaseMatching,
  wordList,
  type Convert,
} from './values'

const toRating = decimalUpTo(5)
const toRelationship = oneOf(['allow', 'deny'])
const toCountries = wordList(upperCaseMatching(/^[A-Z]{2}$/, 'a list of two-letter country codes'), ' ')
const toPlatforms = wordList(oneOf(['web', 'mobile', 'tv']), ' ')
const PRICE = {
  currency: upperCaseMatching(/^[A-Z]{3}$/, 'a three-letter currency code'),
  type: oneOf(['purchase', 'rent']),
  resolution: oneOf(['sd', 'hd']),
}
const ID = { type: oneOf(['tms:series', 'tms:program', 'rovi:series', 'rovi:program', 'freebase', 'url']) }

export function checkVideos(videos: unknown, reader: FieldReader): Tag[] | undefined {
  const tags = toArray(videos).flatMap((video) => {
    const tag = isBlank(video) ? undefined : checkVideo(isFields(video) ? video : {}, reader)
    return tag ? [tag] : []
  })
  return tags.length > 0 ? tags : undefined
}

function checkVideo(video: Fields, reader: FieldReader): Tag | undefined {
  const required = (name: string, convert: Convert) =>
    reader.required('INVALID_VIDEO', `video ${name}`, video[name], convert, 'video')
  const optional = (name: string, convert: Convert, attributes?: Attributes) =>
    element(reader, name, video[name], convert, attributes)
  const toOtherUrl: Convert = (value) => {
    const url = reader.toUrl(value)
    return url === reader.loc ? new Rejected('is the page itself, not its video or player') : url
  }

  const thumbnail = required('thumbnail_loc', reader.toUrl)
  const title = thumbnail && required('title', reader.textUpTo(MAX_VIDEO.title, 'video title'))
  const description =
    title && required('description', reader.textUpTo(MAX_VIDEO.description, 'video description'))
  if (!thumbnail || !title || !description) return undefined

  const content = optional('content_loc', toOtherUrl)
  const player = optional('player_loc', toOtherUrl, { allow_embed: toYesNo, autoplay: toText })
  if (!content && !player) {
    reader.fault(
      'INVALID_VIDEO',
      'source',
      () => 'has a video with no usable content_loc or player_loc. It was left out',
    )
    return undefined
  }

  const tags = toArray(video.tag).flatMap((tag) => [element(reader, 'tag', tag, toText)].filter(Boolean))
  // In the schema's order, which Google's own example does not keep.
  return [
    'video',
    [
      ['thumbnail_loc', thumbnail],
      ['title', title],
      ['description', description],
      content,
      player,
      optional('duration', toDuration),
      optional('expiration_date', toDate),
      optional('rating', toRating),
      optional('view_count', toCount),
      optional('publication_date', toDate),
      ...reader.first(MAX_VIDEO.tags, 'INVALID_VIDEO', 'video tags', tags),
      optional('category', reader.textUpTo(MAX_VIDEO.category, 'video category')),
      optional('family_friendly', toYesNo),
      optional('restriction', toCountries, { relationship: toRelationship }),
      optional('gallery_loc', reader.toUrl, { title: toText }),
      ...toArray(video.price).map((price) => element(reader, 'price', price, toText, PRICE)),
      optional('requires_subscription', toYesNo),
      optional('uploader', reader.textUpTo(MAX_VIDEO.uploader, 'video uploader'), {
        info: (url) => toUploaderUrl(url, reader),
      }),
      optional('platform', toPlatforms, { relationship: toRelationship }),
      optional('live', toYesNo),
      optional('id', toText, ID),
    ],
  ]
}

type Attributes = Readonly<Record<string, Convert>>

/** One child of a video. With attributes, it is given as `{ content, ...attributes }`. */
function element(
  reader: FieldReader,
  name: string,
  value: unknown,
  convert: Convert,
  attributes?: Attributes,
) {
  if (isBlank(value)) return undefined
  const fields: Fields = attributes && isFields(value) && !('href' in value) ? value : { content: value }
  const content = reader.optional('INVALID_VIDEO', `video ${name}`, fields.content, convert)
  if (!content) return undefined

  const written: Record<string, string | undefined> = {}
  for (const [key, convertAttribute] of Object.entries(attributes ?? {})) {
    const field = `video ${name} ${key}`
    if (key === 'relationship' || name === 'id') {
      written[key] = reader.required('INVALID_VIDEO', field, fields[key], convertAttribute, name)
      if (!written[key]) return undefined
    } else written[key] = reader.optional('INVALID_VIDEO', field, fields[key], convertAttribute)
  }
  return [name, content, attributes && written] as Tag
}

const ISO_DURATION = /^P(?:0D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?$/i
const CLOCK_DURATION = /^(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)$/

const toDuration: Convert = (value) => {
  const text = typeof value === 'string' ? value.trim() : ''
  const parts = ISO_DURATION.exec(text) ?? CLOCK_DURATION.exec(text)
  const part = (index: number) => Number(parts?.[index] ?? 0)
  const seconds = Math.round(parts ? part(1) * 3600 + part(2) * 60 + part(3) : toNumber(value))
  return seconds >= 1 && seconds <= MAX_VIDEO.seconds
    ? String(seconds)
    : new Rejected(`is not 1 to ${MAX_VIDEO.seconds} seconds`)
}

const toCount: Convert = (value) => {
  const count = toNumber(value)
  return Number.isSafeInteger(count) && count >= 0
    ? String(count)
    : new Rejected('is not a whole number of 0 or more')
}

function toUploaderUrl(value: unknown, reader: FieldReader): string | Rejected {
  const url = reader.toUrl(value)
  if (url instanceof Rejected) return url
  const domain = (address: string) => `.${new URL(address).hostname.replace(/^www\./, '')}`
  const [info, page] = [domain(url), domain(reader.loc)]
  return info.endsWith(page) || page.endsWith(info) ? url : new Rejected("is not on the page's domain")
}
