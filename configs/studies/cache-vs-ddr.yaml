description: Does a larger SCache or a faster memory help more?
workloads:
  - name: stream
    program: stream
    args: [size=6MiB, passes=2]
  - name: random-update
    program: random-update
    args: [size=6MiB, updates=100000]
vary:
  scache.sliceBytes: { from: 512KiB, to: 2MiB, times: 2 }
  ddr.grade: [DDR3-800, DDR3-1333]
baseline:
  scache.sliceBytes: 512KiB
  ddr.grade: DDR3-800
repeats: 3
