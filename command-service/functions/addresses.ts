import { lookup } from 'node:dns';
import { BlockList, isIPv6, type LookupFunction } from 'node:net';

function blockListOf(family: 'ipv4' | 'ipv6', ranges: readonly string[]): BlockList {
  const list = new BlockList();
  for (const range of ranges) list.addSubnet(range.replace(/\/.*/, ''), Number(range.replace(/.*\//, '')), family);
  return list;
}

const SPECIAL_V4 = blockListOf('ipv4', [
  ...['0.0.0.0/8', '127.0.0.0/8', '169.254.0.0/16'],
  ...['10.0.0.0/8', '100.64.0.0/10', '172.16.0.0/12', '192.168.0.0/16'],
  ...['192.0.0.0/24', '198.18.0.0/15', '224.0.0.0/3'],
]);
const GLOBAL_V6 = blockListOf('ipv6', ['2000::/3']);
/** Teredo and 6to4, which carry an IPv4 address inside. */
const TUNNELS_V6 = blockListOf('ipv6', ['2001::/32', '2002::/16']);

export function isPublicAddress(address: string): boolean {
  if (!isIPv6(address)) return !SPECIAL_V4.check(address, 'ipv4');
  return GLOBAL_V6.check(address, 'ipv6') && !TUNNELS_V6.check(address, 'ipv6');
}

export class PrivateAddress extends Error {
  constructor() {
    super('The webhook is at a private or link-local address, which needs VARVE_ALLOW_PRIVATE_WEBHOOKS=true');
  }
}

/** Checks the very addresses that the socket will use, so a name cannot change its answer in between. */
export const lookUpPublicAddress: LookupFunction = (hostname, options, done) => {
  lookup(hostname, options, (error, found, family) => {
    const addresses = error ? [] : typeof found === 'string' ? [found] : found.map(({ address }) => address);
    done(error ?? (addresses.every(isPublicAddress) ? null : new PrivateAddress()), found, family);
  });
};
