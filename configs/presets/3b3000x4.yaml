version: 1
description: Four 3B3000s in a ring of 8-bit HyperTransport links
chips: 4
ht:
  hasHt0: true
