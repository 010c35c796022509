import sitemaps from '../../sitemap.config'

export const { GET, HEAD } = sitemaps
