// The sitemap whose stored data is in this folder: refreshed after one invalidation, and never to be rewritten.
export const rows = {
  posts: [{ url: '/café', lastModified: '2024-05-06T07:08:09Z' }, '/b', '/c'],
  items: ['/item/1'],
}

export const optionsFor = (read) => ({
  baseUrl: 'https://example.com',
  pageSize: 2,
  cache: { ttlSeconds: 1e10 },
  providers: {
    posts: () => read('posts'),
    items: { count: () => read('items').length, page: () => read('items') },
  },
})
