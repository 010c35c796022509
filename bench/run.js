// npm run bench [-- scenario ...] [--record]
// --record writes the tables into docs/performance.md and draws its chart.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
import { drawChart } from './chart.js'
import { REPORTS } from './report.js'

const MODULES = {
  plain: 'pages',
  rich: 'pages',
  small: 'pages',
  million: 'requests',
  warm: 'requests',
  streams: 'streams',
  postgres: 'postgres',
}
const { values, positionals } = parseArgs({
  options: { record: { type: 'boolean' } },
  allowPositionals: true,
})
const doc = (name) => new URL(`../docs/${name}`, import.meta.url)

function publish(name, text) {
  console.log(`\n${name}\n${text}`)
  if (!values.record) return
  const block = new RegExp(`(?<=<!-- ${name} -->\n)[^]*?(?=<!-- end -->)`)
  writeFileSync(
    doc('performance.md'),
    readFileSync(doc('performance.md'), 'utf8').replace(block, `\n${text}\n\n`),
  )
}

if (process.send) {
  const [name] = positionals
  process.send({ results: await (await import(`./scenarios/${MODULES[name]}.js`))[name]() }, () =>
    process.disconnect(),
  )
} else {
  const unknown = positionals.find((name) => !MODULES[name])
  if (unknown)
    throw new Error(`There is no scenario "${unknown}". There are: ${Object.keys(MODULES).join(', ')}.`)
  publish(
    'machine',
    `Node ${process.versions.node} on ${process.platform}, ${cpus().length} cores of an ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB.`,
  )

  // Each in a new process, so that none inherits another's heap.
  for (const name of positionals.length > 0 ? positionals : Object.keys(MODULES)) {
    const child = fork(new URL(import.meta.url), [name], {
      execArgv: ['--expose-gc'],
      env: { ...process.env, NODE_ENV: 'production' },
    })
    let results
    child.on('message', (message) => ({ results } = message))
    if ((await once(child, 'close'))[0] !== 0) throw new Error(`The scenario "${name}" failed.`)
    if (!results) continue
    publish(name, REPORTS[name](results))
    if (name === 'plain' && values.record) {
      const libraries = Object.entries(results).filter(([key]) => key !== 'index' && !key.includes(','))
      writeFileSync(
        doc('performance.svg'),
        drawChart(
          'One cold page of 50,000 URLs. Only lazy-sitemap also compresses it.',
          Object.fromEntries(libraries),
        ),
      )
    }
  }
}
