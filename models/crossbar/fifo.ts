/** A queue in a ring that grows, so that steady traffic allocates nothing. */
export class Fifo<Item> {
  length = 0;
  private first = 0;
  private items: Item[] = [];

  /** The oldest item of a queue that is not empty. */
  get head(): Item {
    return this.items[this.first];
  }

  push(item: Item): void {
    if (this.length === this.items.length) this.grow(item);
    this.items[(this.first + this.length++) & (this.items.length - 1)] = item;
  }

  shift(): Item {
    const item = this.items[this.first];
    this.first = (this.first + 1) & (this.items.length - 1);
    this.length--;
    return item;
  }

  private grow(filler: Item): void {
    const { items, first, length } = this;
    this.items = Array.from({ length: 2 * length || 4 }, (_, i) => (i < length ? items[(first + i) % length] : filler));
    this.first = 0;
  }
}
