export default function Home() {
  return (
    <p>
      A shop. <a href="/sitemap.html">Its sitemap</a>
    </p>
  )
}
