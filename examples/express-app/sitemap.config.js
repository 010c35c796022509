import { query } from './db.js'

export const port = Number(process.env.PORT ?? 3000)

/** @type {import('lazy-sitemap').SitemapOptions} */
export default {
  // Two sites from one process: the shop, and an outlet that has no blog.
  baseUrl: [`http://localhost:${port}`, `http://127.0.0.1:${port}`],
  viewer: true,
  robots: true,
  providers: {
    pages: ['/', '/about', '/contact'],

    // A stream: read once, a batch at a time.
    blog: {
      hosts: { allow: ['localhost'] },
      async *entries() {
        for (let lastId = 0; ;) {
          const posts = await query('SELECT * FROM posts WHERE id > $1 ORDER BY id LIMIT 500', lastId)
          if (posts.length === 0) return
          for (const post of posts) yield toEntry('blog', post)
          lastId = posts.at(-1).id
        }
      },
    },

    // Ranged: a page is a range of ids, so the last page costs what the first does.
    products: {
      defaults: { changeFrequency: 'daily' },
      pages: ({ pageSize }) =>
        query(
          'SELECT id / $1 + 1 AS page, max(updated_at) AS "lastModified" FROM products GROUP BY 1',
          pageSize,
        ),
      async page({ offset, limit }) {
        const sql = 'SELECT * FROM products WHERE id >= $1 AND id < $2 ORDER BY id'
        return (await query(sql, offset, offset + limit)).map((product) => toEntry('products', product))
      },
    },
  },
}

function toEntry(folder, row) {
  return { url: `/${folder}/${encodeURIComponent(row.slug)}`, lastModified: row.updated_at }
}
