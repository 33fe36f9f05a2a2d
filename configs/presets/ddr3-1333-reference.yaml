# The figures of DRAMsim3's DDR3_1Gb_x8_1333.ini, which has no PHY.
version: 1
description: One DDR3-1333 controller, set up for comparison with DRAMsim3
ddr:
  controllers: 1
  capacityBytes: 2GiB
  writeDrainEntries: 32
  timingClocks:
    CL: 10
    CWL: 7
    tRCD: 10
    tRP: 10
    tRAS: 24
    tRRD: 4
    tFAW: 20
    tCCD: 4
    tWR: 10
    tWTR: 5
    tRTP: 5
    tRFC: 74
    tREFI: 5200
    tW2WDiffCs: 0
    phyRead: 0
    phyWrite: 0
  supplyVolts: 1.35
  currentMilliamps:
    IDD0: 33
    IDD2P0: 12
    IDD2P1: 12
    IDD2N: 17
    IDD3P: 14
    IDD3N: 23
    IDD4R: 72
    IDD4W: 77
    IDD5: 155
    IDD6: 12
