// The spellings of other sitemap libraries, which peers.ts translates.
import type { DateInput, Flag, SitemapImage, SitemapVideo, UrlInput } from './types'

type OneOrMore<T> = T | readonly T[]

export type PeerEntryFields = {
  lastmod: DateInput
  lastmodISO: string
  lastMod: DateInput
  changefreq: string
  changeFreq: string
  img: OneOrMore<UrlInput | SitemapImage>
  image: OneOrMore<UrlInput | SitemapImage>
  video: OneOrMore<SitemapVideo>
  links: readonly { url: string; lang?: string; hreflang?: string }[]
  alternateRefs: readonly { href: string; hreflang: string; hrefIsAbsolute?: boolean }[]
  alternatives: readonly { href: UrlInput; hreflang: string }[]
  trailingSlash: boolean
}

export type PeerImageFields = { url: UrlInput; geoLocation: string }

export type PeerVideoFields = {
  thumbnailLoc: UrlInput
  contentLoc: UrlInput
  playerLoc: UrlInput
  expirationDate: DateInput
  publicationDate: DateInput
  viewCount: number
  familyFriendly: Flag
  requiresSubscription: Flag
  gallery_loc: UrlInput
  price:
    | string
    | number
    | readonly { price?: string | number; currency?: string; type?: string; resolution?: string }[]
  id: string
} & Record<VideoAttribute, Flag>

type VideoAttribute =
  | `player_loc:${'autoplay' | 'allow_embed'}`
  | `${'restriction' | 'platform'}:relationship`
  | `price:${'currency' | 'type' | 'resolution'}`
  | 'uploader:info'
  | 'gallery_loc:title'
  | 'id:type'

export type PeerNewsFields = { publicationName: string; publicationLanguage: string; date: DateInput }
