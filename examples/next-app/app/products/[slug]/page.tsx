import { notFound } from 'next/navigation'
import { query } from '../../../lib/db'

export default async function Product({ params }: { params: Promise<{ slug: string }> }) {
  const [product] = await query(
    'SELECT * FROM products WHERE slug = $1',
    decodeURIComponent((await params).slug),
  )
  return product ? <h1>{product.slug}</h1> : notFound()
}
