// Where each core enters the program, and where exceptions do.

// CU1, FR, and 64-bit addresses in every mode. Interrupts are off.
#define STATUS 0x240000e0
#define CACHED 3
#define SAVED_BYTES 176

// Each register that C does not keep across a call, and its place.
.macro each_saved access
  .set .Lplace, 0
  .irp number, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 24, 25, 31
    \access $\number, .Lplace($sp)
    .set .Lplace, .Lplace + 8
  .endr
.endm

.macro set_up_core
  li $8, STATUS
  mtc0 $8, $12
  dla $8, vectors
  mtc0 $8, $15, 1
  mfc0 $8, $16
  li $9, CACHED
  ins $8, $9, 0, 3
  mtc0 $8, $16
  ehb
.endm

  .text
  .balign 4096
// The refill and cache error vectors slide into the general one.
vectors:
  .space 0x180
  .set noat
  daddiu $sp, -SAVED_BYTES
  each_saved sd
  mfhi $2
  mflo $3
  sd $2, .Lplace($sp)
  sd $3, .Lplace + 8($sp)
  dmfc0 $4, $14
  jal handle_exception
  ld $2, .Lplace($sp)
  ld $3, .Lplace + 8($sp)
  mthi $2
  mtlo $3
  each_saved ld
  daddiu $sp, SAVED_BYTES
  eret
  .set at

// Firmware passes argc and argv.
  .globl __start
  .ent __start
__start:
  set_up_core
  ld $sp, first_stack
  j run_first_core
  .end __start

// Firmware has taken the stack from mailbox 1.
  .globl core_entry
  .ent core_entry
core_entry:
  set_up_core
  j run_other_core
  .end core_entry
