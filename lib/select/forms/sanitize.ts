import { attribute, type ElementNode } from '../tree/nodes.js';
import { has } from './controls.js';

const NUMBER = /^-?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?$/i;
const TIME = /^(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,3})?)?$/;

function trim(text: string): string {
  return text.replace(/^[\t\n\f\r ]+|(?<![\t\n\f\r ])[\t\n\f\r ]+$/g, '');
}

function numberIn(text: string | undefined): number | undefined {
  return text !== undefined && NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/** Maps the year into 2000 to 2399, which `Date` handles correctly. The calendar repeats every 400 years. */
function dayOf(year: string | undefined, month: number, day: number): Date {
  return new Date(Date.UTC(2000 + (Number(year) % 400), month - 1, day));
}

function isDate(text: string): boolean {
  const [, year, month, day] = /^(\d{4,6})-(\d\d)-(\d\d)$/.exec(text) ?? [];
  return Number(year) > 0 && dayOf(year, Number(month), Number(day)).getUTCMonth() + 1 === Number(month);
}

function isWeek(text: string): boolean {
  const [, year, week] = /^(\d{4,6})-W(\d\d)$/.exec(text) ?? [];
  const long = dayOf(year, 1, 1).getUTCDay() === 4 || dayOf(year, 12, 31).getUTCDay() === 4;
  return Number(year) > 0 && Number(week) > 0 && Number(week) <= (long ? 53 : 52);
}

function localDateTime(text: string): string {
  const [date = '', time = '', rest] = text.split(/[T ]/);
  if (rest !== undefined || !isDate(date) || !TIME.test(time)) return '';
  const shortest = time.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
  return `${date}T${shortest.replace(/(?<=:\d\d):00$/, '')}`;
}

function rangeValue(input: ElementNode): string {
  const [given, least] = [numberIn(attribute(input, 'value')), numberIn(attribute(input, 'min'))];
  const min = least ?? 0;
  const max = Math.max(numberIn(attribute(input, 'max')) ?? 100, min);
  let value = Math.min(Math.max(given ?? (min + max) / 2, min), max);
  if (attribute(input, 'step')?.toLowerCase() !== 'any') {
    const step = Math.max(numberIn(attribute(input, 'step')) ?? 1, 0) || 1;
    const base = least ?? given ?? 0;
    let stepped = base + Math.round(Number(((value - base) / step).toPrecision(15))) * step;
    if (stepped > max) stepped -= step;
    else if (stepped < min) stepped += step;
    if (stepped >= min && stepped <= max) value = stepped;
  }
  return String(Number(value.toPrecision(15)));
}

function colorValue(text: string): string {
  const color = trim(text).toLowerCase();
  if (/^#[\da-f]{3}$/.test(color)) return color.replace(/\w/g, '$&$&');
  return /^#[\da-f]{6}$/.test(color) ? color : '#000000';
}

/** The initial value of an `<input>`. A browser sanitises the `value` attribute according to the input's type. */
export function initialValue(input: ElementNode, type: string): string {
  const value = attribute(input, 'value') ?? '';
  const line = value.replace(/[\r\n]/g, '');
  switch (type) {
    case 'hidden':
      return value;
    case 'url':
      return trim(line);
    case 'email':
      return has(input, 'multiple') ? line.split(',').map(trim).join(',') : trim(line);
    case 'number':
      return numberIn(value) === undefined ? '' : value;
    case 'range':
      return rangeValue(input);
    case 'color':
      return colorValue(value);
    case 'date':
      return isDate(value) ? value : '';
    case 'month':
      return isDate(`${value}-01`) ? value : '';
    case 'week':
      return isWeek(value) ? value : '';
    case 'time':
      return TIME.test(value) ? value : '';
    case 'datetime-local':
      return localDateTime(value);
    default:
      return line;
  }
}
