import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { inspect } from 'node:util';
import { wrapError } from './error.js';
import { lazily } from './load.js';
import { printable, redact } from './terminal-text.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
type Severity = Exclude<LogLevel, 'silent'>;

/** Writes one line, with `fields` after the message. Passwords in URLs and control characters never show. */
export type LogMethod = (message: unknown, fields?: unknown) => void;

/** A run's log. */
export interface Log extends Record<Severity, LogMethod> {
  /** Whether lines of this level are written, for when building one is costly. */
  enabled(level: Severity): boolean;
}

/** Takes whole log lines, as a `Writable` does. */
export interface LogTarget {
  write(line: string): unknown;
}

export interface LogSettings {
  log: LogLevel;
  logFormat: 'text' | 'json';
  logTo?: string | LogTarget;
}

type Writer = (level: Severity, message: string, fields: unknown) => void;

const pino = lazily<typeof import('pino')>('pino');

function show(value: unknown): string {
  return typeof value === 'string' ? value : inspect(value, { breakLength: Infinity, compact: true });
}

function textWriter(target: LogTarget): Writer {
  return (level, message, fields) => {
    const time = new Date().toTimeString().slice(0, 8);
    const line = fields === undefined ? message : `${message} ${show(fields)}`;
    target.write(`${time} ${level.padEnd(5)} ${printable(redact(line))}\n`);
  };
}

function jsonWriter(target: LogTarget, spider: string): Writer {
  const formatters = { level: (level: string): object => ({ level }) };
  const safe = { write: (line: string): unknown => target.write(`${printable(redact(line.trimEnd()))}\n`) };
  const logger = pino()({ level: 'debug', base: { spider }, formatters }, safe);
  return (level, message, fields) =>
    logger[level](typeof fields === 'object' ? (fields ?? {}) : { value: fields }, '%s', message);
}

/** Opens the file for each line, so that the log holds nothing open and loses nothing when the process dies. */
function fileTarget(path: string): LogTarget {
  const write = (line: string): void => {
    const file = openSync(path, 'a');
    try {
      writeSync(file, line);
    } finally {
      closeSync(file);
    }
  };
  try {
    mkdirSync(dirname(path), { recursive: true });
    write('');
  } catch (error) {
    throw wrapError(error, 'LOG_FILE', `Cannot write the log file ${path}`);
  }
  return {
    write(line: string): void {
      try {
        write(line);
      } catch {
        process.stderr.write(line);
      }
    },
  };
}

export function createLog({ log, logFormat, logTo }: LogSettings, spider: string): Log {
  const target = typeof logTo === 'string' ? fileTarget(logTo) : (logTo ?? process.stderr);
  const write = logFormat === 'json' ? jsonWriter(target, spider) : textWriter(target);
  const enabled = (level: Severity): boolean => LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(log);
  const method = (level: Severity): LogMethod =>
    enabled(level) ? (message, fields) => write(level, show(message), fields) : () => {};
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    enabled,
  };
}
