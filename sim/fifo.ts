/** A queue in a ring that grows, so that steady traffic allocates nothing. */
export class Fifo<Item> {
  length = 0;
  private first = 0;
  private items: (Item | undefined)[] = [undefined, undefined];

  /** The oldest item of a queue that is not empty. */
  get head(): Item {
    return this.items[this.first] as Item;
  }

  push(item: Item): void {
    // In two laps of a ring, its items follow each other from any start.
    if (this.length === this.items.length) this.items = this.items.concat(this.items);
    this.items[(this.first + this.length++) & (this.items.length - 1)] = item;
  }

  shift(): Item {
    const item = this.items[this.first] as Item;
    this.first = (this.first + 1) & (this.items.length - 1);
    this.length--;
    return item;
  }
}
