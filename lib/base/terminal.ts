import { printable } from './terminal-text.js';

/** Whether the stream is a terminal that can move its cursor. */
export function isLive(stream: NodeJS.WriteStream): boolean {
  return Boolean(stream.isTTY) && process.env.TERM !== 'dumb';
}

export function hasColour(stream: NodeJS.WriteStream): boolean {
  return isLive(stream) && !process.env.NO_COLOR;
}

/** Spells out the control characters of a text of many lines, and keeps its line breaks and tabs. */
export function safeText(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(/[^\n\t]+/g, printable);
}
