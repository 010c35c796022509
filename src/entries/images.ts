import { isFields, toArray } from '../check'
import type { Tag } from '../xml/markup'
import { MAX_IMAGES } from '../xml/protocol'
import type { FieldReader } from './field-reader'
import { hrefOf } from './url'
import { isBlank, toText, type Convert } from './values'

export function checkImages(images: unknown, reader: FieldReader): (string | Tag)[] | undefined {
  const tags: (string | Tag)[] = []
  for (const image of toArray(images)) {
    const tag = isBlank(image) ? undefined : checkImage(image, reader)
    if (tag) tags.push(tag)
  }
  return tags.length > 0 ? reader.first(MAX_IMAGES, 'INVALID_IMAGE', 'images', tags) : undefined
}

function checkImage(image: unknown, reader: FieldReader): string | Tag | undefined {
  const fields = isFields(image) && hrefOf(image) === undefined ? image : undefined
  const loc = reader.required(
    'INVALID_IMAGE',
    'image loc',
    fields ? fields.loc : image,
    reader.toUrl,
    'image',
  )
  if (!loc || !fields) return loc

  // Google has deprecated these four, but the schema has them and they do no harm.
  const optional = (name: string, convert: Convert): Tag | undefined => {
    const text = reader.optional('INVALID_IMAGE', `image ${name}`, fields[name], convert)
    return text ? [name, text] : undefined
  }
  const details = [optional('caption', toText), optional('geo_location', toText), optional('title', toText)]
  return ['image', [['loc', loc], ...details, optional('license', reader.toUrl)]]
}
