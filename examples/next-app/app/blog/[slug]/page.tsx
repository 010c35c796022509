import { notFound } from 'next/navigation'
import { query } from '../../../lib/db'

export default async function Post({ params }: { params: Promise<{ slug: string }> }) {
  const [post] = await query('SELECT * FROM posts WHERE slug = $1', decodeURIComponent((await params).slug))
  return post ? <h1>{post.slug}</h1> : notFound()
}
