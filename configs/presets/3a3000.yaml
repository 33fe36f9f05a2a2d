# Every default describes this preset, so it changes nothing. `loongsim config` shows the values.
version: 1
description: One 3A3000 at 1500 MHz, with two DDR3-1333 controllers and the firmware's windows
