#!/usr/bin/env node
// The installed command. It is CommonJS, so that Node need not start its loader of ES modules.

import bundle = require("../sim/bundle.cjs");

bundle.load("command");
