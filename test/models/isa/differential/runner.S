// Runs one instruction at a time under QEMU: reads states from standard input, and writes each back as the instruction
// left it. state.ts has the layout. It needs no library, so that it also builds for release 6.
#define CODE 0x10000000
#define DATA 0x10004000
#define DATA_BYTES 64
#define BATCH 1024

// The offsets of a state's fields.
#define WORDS 0
#define SLOT 8
#define GPR 16
#define FPR 48
#define HI 80
#define LO 88
#define FCSR 96
#define PATH 104
#define SIGNAL 112
#define MEMORY 120
#define STATE_BYTES (MEMORY + DATA_BYTES)

#define CONTEXT_PC (40 + 576)

#define state $16
#define resume $17
#define states_end $18

        .macro system_call number
        li      $2, \number
        syscall
        .endm

        .macro registers integer, float
        offset = 0
        .irp    number, 5, 10, 22, 31
        \integer $\number, GPR + offset(state)
        \float  $f\number, FPR + offset(state)
        offset = offset + 8
        .endr
        .endm

        .macro copy_memory from, to
        .irp    offset, 0, 8, 16, 24, 32, 40, 48, 56
        ld      $4, \offset + \from
        sd      $4, \offset + \to
        .endr
        .endm

        .text
        .globl  __start
__start:
        li      $4, CODE
        li      $5, 0x8000
        li      $6, 7                   // readable, writable and executable
        li      $7, 0x812               // private, fixed and anonymous
        li      $8, -1
        li      $9, 0
        system_call 5009                // mmap
        .irp    signal, 4, 5, 8, 10, 11 // SIGILL, SIGTRAP, SIGFPE, SIGBUS and SIGSEGV
        li      $4, \signal
        dla     $5, action
        li      $6, 0
        li      $7, 16
        system_call 5013                // rt_sigaction
        .endr
        dla     resume, save

read:   li      $4, 0
        dla     $5, states
        li      $6, BATCH * STATE_BYTES
        system_call 5000                // read, from a file, so never in part
        dla     state, states
        daddu   states_end, state, $2
        bnez    $2, load
        li      $4, 0
        system_call 5205                // exit_group

load:   ld      $25, SLOT(state)
        ld      $4, WORDS(state)
        ld      $2, ($25)
        lw      $3, 8($25)
        beqz    $3, 2f
        beq     $2, $4, 1f              // QEMU is slow to take a store into code
2:      sd      $4, ($25)
        dla     $2, epilogue
        .irp    offset, 0, 4, 8, 12, 16
        lw      $4, \offset($2)
        sw      $4, \offset + 8($25)
        .endr
1:      li      $2, DATA
        copy_memory MEMORY(state), 0($2)
#if __mips_isa_rev < 6
        ld      $2, HI(state)
        mthi    $2
        ld      $2, LO(state)
        mtlo    $2
#endif
        ld      $2, FCSR(state)
        ctc1    $2, $31
        registers ld, ldc1
        li      $3, 0
        jr      $25

// What follows the instruction. The bits of $3 show which way a branch to the third of them went.
        .set    noreorder
epilogue:
        ori     $3, $3, 1
        ori     $3, $3, 2
        ori     $3, $3, 4
        jr      resume
        nop
        .set    reorder

save:   registers sd, sdc1
        sd      $3, PATH(state)
        cfc1    $2, $31
        ctc1    $0, $31
        sw      $2, FCSR(state)
#if __mips_isa_rev < 6
        mfhi    $2
        sd      $2, HI(state)
        mflo    $2
        sd      $2, LO(state)
#endif
        li      $2, DATA
        copy_memory 0($2), MEMORY(state)
        daddiu  state, state, STATE_BYTES
        bne     state, states_end, load
        li      $4, 1
        dla     $5, states
        dsubu   $6, states_end, $5
        system_call 5001                // write
        b       read

// QEMU keeps the FCSR out of signal frames, so `save` finds it as the trap left it.
handler:
        sd      $4, SIGNAL(state)
        sd      resume, CONTEXT_PC($6)
        jr      $31

        .data
action: .word   8, 0                    // SA_SIGINFO
        .dword  handler, 0, 0

        .bss
        .balign 8
states: .space  BATCH * STATE_BYTES
