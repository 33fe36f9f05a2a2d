description: Where should the pages of a 16-thread program live on four chips?
config: 3b3000x4
set:
  # Small caches, so that short runs reach memory.
  scache.sliceBytes: 64KiB
workloads:
  - name: stream
    program: stream
    args: [size=3MiB, threads=16]
  - name: random-update
    program: random-update
    args: [size=4MiB, threads=16, updates=3000]
vary:
  pages.numa: [local, interleave, 0]
