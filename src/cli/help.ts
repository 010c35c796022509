import { flagsOf } from './arguments'
import type { Command } from './command'
import { table } from './format'

const EXIT_CODES = `Exit codes:
  0    Done
  1    The job failed, or validate found errors
  2    The command line or the config is wrong
  130  Stopped by Ctrl-C (143 by SIGTERM)`

export function overview(commands: readonly Command[]): string {
  return [
    'Usage: lazy-sitemap <command> [options]',
    `Commands:\n${table(commands.map(({ name, summary }) => [`  ${name}`, summary]))}`,
    'Run lazy-sitemap <command> --help for its options, and lazy-sitemap --version for the version.',
    EXIT_CODES,
  ].join('\n\n')
}

export function helpFor(command: Command): string {
  const rows = Array.from(flagsOf(command), ([name, { short, value, help, repeats }]) => [
    `  ${short ? `-${short},` : '   '} --${name}${value ? ` <${value}>` : ''}`,
    repeats ? `${help} (repeatable)` : help,
  ])
  return [
    `Usage: lazy-sitemap ${command.name}${command.operand ? ` ${command.operand}` : ''} [options]`,
    `${command.summary}.`,
    `Options:\n${table(rows)}`,
    EXIT_CODES,
  ].join('\n\n')
}
