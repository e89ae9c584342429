import { randomInt } from 'node:crypto';

const FIRST_SLOTS = 1024;
const WORDS = 4;

/**
 * Maps texts to numbers in 16 bytes a slot, outside the JavaScript heap, so that the keys of millions of rows fit.
 * It keeps a 96-bit hash in place of each text, which is too wide for two keys of one import to share.
 */
export class KeyIndex {
  /** Three words of hash and the value plus one. A value of zero marks a free slot. */
  private slots = new Int32Array(FIRST_SLOTS * WORDS);
  private count = 0;
  private readonly seed = randomInt(2 ** 31);
  private readonly hash = new Int32Array(WORDS - 1);

  get(text: string): number | undefined {
    this.digest(text);
    return this.valueAt(this.find(this.hash));
  }

  /** Gives the value that the text has already, if it has one, and then leaves it. */
  add(text: string, value: number): number | undefined {
    this.digest(text);
    const slot = this.find(this.hash);
    const earlier = this.valueAt(slot);
    if (earlier !== undefined) return earlier;
    this.slots.set(this.hash, slot);
    this.slots[slot + WORDS - 1] = value + 1;
    if (++this.count > (0.7 * this.slots.length) / WORDS) this.grow();
    return undefined;
  }

  private valueAt(slot: number): number | undefined {
    const stored = this.slots[slot + WORDS - 1];
    return stored ? stored - 1 : undefined;
  }

  private find(hash: Int32Array, at = 0): number {
    const { slots } = this;
    const mask = slots.length - 1;
    for (let slot = ((hash[at] ?? 0) * WORDS) & mask; ; slot = (slot + WORDS) & mask) {
      if (slots[slot + WORDS - 1] === 0) return slot;
      if (slots[slot] === hash[at] && slots[slot + 1] === hash[at + 1] && slots[slot + 2] === hash[at + 2]) return slot;
    }
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    for (let slot = 0; slot < old.length; slot += WORDS) {
      if (old[slot + WORDS - 1] === 0) continue;
      const free = this.find(old, slot);
      for (let word = 0; word < WORDS; word++) this.slots[free + word] = old[slot + word] ?? 0;
    }
  }

  private digest(text: string): void {
    let [a, b, c] = [this.seed, ~this.seed, text.length];
    for (let index = 0; index < text.length; index++) {
      a = mix(a ^ c ^ text.charCodeAt(index));
      b = mix(b + a);
      c = mix(c ^ b);
    }
    this.hash[0] = mix(a + c);
    this.hash[1] = b;
    this.hash[2] = c;
  }
}

function mix(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
