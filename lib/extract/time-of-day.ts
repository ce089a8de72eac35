/** A time that was found in a text. */
export interface TimeOfDay {
  /** Milliseconds after midnight UTC. An offset can make it negative, or more than a day. */
  time: number;
  /** The text without the time. */
  rest: string;
}

/** Offsets in hours. CST is the one of North America. IST is missing because three countries use it. */
const ZONES =
  `Z 0 UT 0 UTC 0 GMT 0 WET 0 WEST 1 BST 1 CET 1 MEZ 1 CEST 2 MESZ 2 EET 2 SAST 2 EEST 3 MSK 3 WIB 7 HKT 8
  SGT 8 AWST 8 JST 9 KST 9 ACST 9.5 AEST 10 AEDT 11 NZST 12 NZDT 13 BRT -3 EDT -4 EST -5 CDT -5 CST -6 MDT -6 MST -7
  PDT -7 PST -8 AKDT -8 AKST -9 HST -10`.split(/\s+/);

const CLOCK =
  /(?:(?<before>[上下]午|午[前後]|오[전후]) ?)?(?<![\d:+])(?<hour>\d{1,2})(?:(?::|h| h |[時时시] ?|\.(?=\d\d ?(?:[ap]\.?m\b|uhr)))(?<minute>\d\d)(?::(?<second>\d\d)(?<fraction>[.,]\d{1,9})?)?(?!\d)[分분]?|(?= ?[ap]\.?m\b))(?: ?(?<half>[ap])\.?m\b\.?| ?uhr\b)?/iu;
/** A space and a minus start an offset only if the sign touches the digits and no space is missing before it. */
const ZONE =
  /^ ?\(?(?<name>[A-Z]{1,4}(?![A-Za-z]))?(?: ?(?<sign>[-+−])(?<hours>\d\d?)(?::?(?<minutes>\d\d))?(?![\d/]))?/;

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

/** The offset that a text starts with, in milliseconds, and its length in characters. */
function zoneAt(text: string, afterSeconds: boolean): [offset: number, length: number] {
  const match = ZONE.exec(text) as RegExpExecArray;
  const { name, sign, hours, minutes = '0' } = match.groups as Record<string, string | undefined>;
  const known = name === undefined ? -1 : ZONES.indexOf(name);
  if (name !== undefined && known < 0) return [0, 0];
  // In "10:00-12:00" the second part is the end of a period.
  const isPeriod = name === undefined && !afterSeconds && /^ ?-\d\d?:/.test(text);
  if (sign === undefined || isPeriod || Number(hours) > 14)
    return name === undefined ? [0, 0] : [Number(ZONES[known + 1]) * HOUR, match[0].length];
  return [(sign === '+' ? 1 : -1) * (Number(hours) * HOUR + Number(minutes) * MINUTE), match[0].length];
}

/** The first time in a text, such as `14:30:05+02:00` or `2 pm EST`. Its `time` is NaN if no clock shows it. */
export function findTime(text: string): TimeOfDay | undefined {
  const match = CLOCK.exec(text);
  if (match === null) return undefined;
  const {
    before,
    hour,
    minute = '0',
    second,
    fraction = '',
    half,
  } = match.groups as Record<string, string | undefined>;
  const end = match.index + match[0].length;
  const isIso = /\dT$/i.test(text.slice(Math.max(0, match.index - 2), match.index));
  const [offset, length] = zoneAt(text.slice(end, end + 20), second !== undefined || isIso);
  const marker = half ?? before;
  const hours =
    marker && Number(hour) <= 12 ? (Number(hour) % 12) + (/[pP下後후]/.test(marker) ? 12 : 0) : Number(hour);
  const milliseconds = Number(fraction.slice(1, 4).padEnd(3, '0'));
  const time = hours * HOUR + Number(minute) * MINUTE + Number(second ?? 0) * SECOND + milliseconds;
  const isValid = time <= 24 * HOUR && Number(minute) < 60 && Number(second ?? 0) <= 60;
  const rest = `${text.slice(0, match.index - (isIso ? 1 : 0)).trimEnd()} ${text.slice(end + length).trimStart()}`;
  return { time: isValid ? time - offset : Number.NaN, rest: rest.trim() };
}
