version: 1
description: Two 3B3000s, joined by one 16-bit HyperTransport link
chips: 2
ht:
  hasHt0: true
  ht0Bits: 16
