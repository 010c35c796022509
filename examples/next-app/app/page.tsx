export default function Home() {
  return (
    <p>
      A shop. <a href="/sitemap.xml">Its sitemap</a>
    </p>
  )
}
