/** A list of numbers outside the JavaScript heap, for one entry a row. */
export class NumberList {
  length = 0;
  private items = new Float64Array(1024);

  push(value: number): void {
    if (this.length === this.items.length) {
      const old = this.items;
      (this.items = new Float64Array(2 * old.length)).set(old);
    }
    this.items[this.length++] = value;
  }

  at(index: number): number {
    return this.items[index] ?? 0;
  }
}
