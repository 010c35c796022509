// Each scenario's results as a Markdown table.

const number = (value) =>
  (value >= 100 ? Math.round(value) : Number(value.toPrecision(value >= 1 ? 3 : 2))).toLocaleString('en')
const ms = (value) => `${number(value)} ms`
const mb = (value) => `${number(value)} MB`
const times = (ratio) => `${number(ratio)}x`
const percent = (ratio) => `${(100 * ratio).toFixed(1)}%`

function table(head, rows) {
  return [head, head.map((_, column) => (column ? '--:' : '---')), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n')
}

function race(results) {
  const rows = Object.entries(results).map(([name, time]) => [
    name,
    ms(time),
    times(time / results['lazy-sitemap']),
  ])
  return table(['Library', 'Time', 'Against lazy-sitemap'], rows)
}

export const REPORTS = {
  plain: ({ index, ...pages }) => race({ ...pages, 'lazy-sitemap, index of 500 million URLs': index }),
  rich: race,
  small: race,
  million({ peer, array, yielded, defaults }) {
    const row = (name, run) => [
      name,
      ...[
        ['ms', ms],
        ['peakMb', mb],
        ['stallMs', ms],
      ].map(([key, unit]) => unit(run[key]) + (run === peer ? '' : ` (1/${number(peer[key] / run[key])})`)),
    ]
    return table(
      ['Server', 'Time', 'Peak resident memory', 'Longest event-loop stall'],
      [
        row('express-sitemap-xml, pages of 50,000', peer),
        row('lazy-sitemap, pages of 50,000, `page` builds an array', array),
        row('lazy-sitemap, pages of 50,000, `page` yields its rows', yielded),
        row('lazy-sitemap, default pages of 10,000, an array', defaults),
      ],
    )
  },
  warm: (rates) =>
    table(
      ['Request', 'Per second', 'Share'],
      [
        ['A handler that writes a ready buffer', number(rates.buffer), ''],
        ['A warm page, lazy-sitemap', number(rates.ours), percent(rates.ours / rates.buffer)],
        [
          'A warm page, express-sitemap-xml (no gzip)',
          number(rates.peer),
          percent(rates.peer / rates.buffer),
        ],
        ["The app's own route, without lazy-sitemap", number(rates.without), ''],
        ["The app's own route, behind lazy-sitemap", number(rates.with), percent(rates.with / rates.without)],
      ],
    ),
  streams({ served1, served10, exported1, exported10 }) {
    const row = (name, one, ten, key) => [name, ms(one[key]), ms(ten[key]), times(ten[key] / one[key])]
    return table(
      ['', '1 million', '10 million', 'Ratio', 'Peak memory, 1 million', 'Peak memory, 10 million'],
      [
        [...row('Served: the index', served1, served10, 'indexMs'), '', ''],
        [
          ...row('Served: the index and every page', served1, served10, 'ms'),
          mb(served1.peakMb),
          mb(served10.peakMb),
        ],
        [...row('Exported', exported1, exported10, 'ms'), mb(exported1.peakMb), mb(exported10.peakMb)],
      ],
    )
  },
  postgres: (kinds) =>
    table(
      ['Provider', 'Index', 'First page', 'Last page', 'Last to first'],
      Object.entries(kinds).map(([kind, { index, first, last }]) => [
        kind,
        ms(index),
        ms(first),
        ms(last),
        times(last / first),
      ]),
    ),
}
