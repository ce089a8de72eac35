import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { inspect } from 'node:util';
import { pinoSerializers, safeStringify } from '#deferred';
import { wrapError } from './error.js';
import { printable, redact } from './terminal-text.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
/** The lowest level of message that a log writes. */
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

function show(value: unknown): string {
  return typeof value === 'string' ? value : inspect(value, { breakLength: Infinity, compact: true });
}

/** The end of a syntax error: the faulty source, and a caret under the fault. */
const CARET_LINES: RegExp = /\n {2}[^\n]*\n {2,}\^$/;

/** One line, apart from the indented lines of a caret, which cannot be mistaken for log lines. */
function printableLines(text: string): string {
  const at = text.endsWith('^') ? text.search(CARET_LINES) : -1;
  return at < 0
    ? printable(text)
    : [text.slice(0, at), ...text.slice(at + 1).split('\n')].map(printable).join('\n');
}

function textWriter(target: LogTarget): Writer {
  return (level, message, fields) => {
    const time = new Date().toTimeString().slice(0, 8);
    const line = fields === undefined ? message : `${message} ${show(fields)}`;
    target.write(`${time} ${level.padEnd(5)} ${printableLines(redact(line))}\n`);
  };
}

/** The keys that `fields` adds to a JSON line. An error keeps its message and stack under `err`. */
function jsonFields(fields: unknown): object {
  if (typeof fields !== 'object') return { value: fields };
  if (fields instanceof Error) return { err: pinoSerializers.err(fields) };
  if (fields !== null && 'err' in fields) return { ...fields, err: pinoSerializers.err(fields.err as Error) };
  return fields ?? {};
}

/** Writes lines in pino's format. A log must work at once, and loading pino itself would slow every start. */
function jsonWriter(target: LogTarget, spider: string): Writer {
  // It takes circular values and BigInts, which `JSON.stringify` refuses, and keeps the order of keys.
  const stringify = safeStringify.configure({ deterministic: false, circularValue: '[Circular]' });
  return (level, msg, fields) => {
    const record = { level, time: Date.now(), spider, ...jsonFields(fields), msg };
    target.write(`${printable(redact(toJson(record, stringify)))}\n`);
  };
}

function toJson(record: Record<string, unknown>, stringify: (value: object) => string | undefined): string {
  try {
    return stringify(record) as string;
  } catch {
    // A getter or a toJSON() of the user's has thrown. The line is still worth writing.
    return JSON.stringify(
      Object.fromEntries(
        Object.entries(record).map(([key, value]) => [key, typeof value === 'number' ? value : show(value)]),
      ),
    );
  }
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
