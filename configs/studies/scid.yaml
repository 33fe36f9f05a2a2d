description: Which SCID_SEL setting suits the built-in workloads as a whole?
workloads:
  - stride size=2MiB passes=8
  - stream size=3MiB passes=2
  - transpose size=1MiB
  - matmul size=128KiB
  - random-update size=4MiB updates=40000
  - latency size=4MiB from=1MiB loads=10000
  - sort size=128KiB
  - false-sharing updates=10000
  - lock turns=500
  - queue items=20000
vary:
  scache.scidSel: 0..15
