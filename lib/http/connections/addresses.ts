import { BlockList, isIP } from 'node:net';
import { SilklineError } from '../../base/error.js';

const PRIVATE_V4: readonly [string, number][] = [
  ['0.0.0.0', 8],
  ['10.0.0.0', 8],
  ['100.64.0.0', 10],
  ['127.0.0.0', 8],
  ['169.254.0.0', 16],
  ['172.16.0.0', 12],
  ['192.0.0.0', 24],
  ['192.168.0.0', 16],
  ['198.18.0.0', 15],
  ['224.0.0.0', 3],
];

const PRIVATE_V6: readonly [string, number][] = [
  ['::', 96],
  ['64:ff9b:1::', 48],
  ['fc00::', 7],
  ['fe80::', 9],
  ['ff00::', 8],
];

let ranges: BlockList | undefined;

function buildPrivateRanges(): BlockList {
  const list = new BlockList();
  for (const [network, bits] of PRIVATE_V6) list.addSubnet(network, bits, 'ipv6');
  for (const [network, bits] of PRIVATE_V4) {
    const hex = Buffer.from(network.split('.').map(Number)).toString('hex');
    const groups = `${hex.slice(0, 4)}:${hex.slice(4)}`;
    list.addSubnet(network, bits, 'ipv4');
    // NAT64 and 6to4 addresses embed an IPv4 address. `BlockList` already handles the IPv4-mapped form.
    list.addSubnet(`64:ff9b::${groups}`, 96 + bits, 'ipv6');
    list.addSubnet(`2002:${groups}::`, 16 + bits, 'ipv6');
  }
  return list;
}

/** Whether an IP address is loopback, private, link-local or otherwise not on the public internet. */
export function isPrivateAddress(address: string): boolean {
  ranges ??= buildPrivateRanges();
  return ranges.check(address.replace(/%.*/, ''), isIP(address) === 6 ? 'ipv6' : 'ipv4');
}

function privateAddressError(host: string, address: string): SilklineError {
  const what = host === address ? `${host} is` : `${host} resolves to ${address},`;
  const remedy = 'name the host in "start" or "allowedDomains", or set "allowPrivateAddresses"';
  return new SilklineError('PRIVATE_ADDRESS', `${what} a private address. To allow it, ${remedy}.`);
}

/** Returns the public addresses of a host. Throws if it has none. */
export function publicAmong(host: string, addresses: readonly string[]): readonly string[] {
  const allowed = addresses.filter((address) => !isPrivateAddress(address));
  if (allowed.length === 0) throw privateAddressError(host, addresses[0] as string);
  return allowed;
}

/**
 * Throws if the host is a private IP address or localhost. A proxy resolves names itself, so only the URL can be
 * checked.
 */
export function refusePrivateName(host: string): void {
  if (isIP(host) ? isPrivateAddress(host) : /(?:^|\.)localhost\.?$/.test(host))
    throw privateAddressError(host, host);
}
