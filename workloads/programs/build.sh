#!/bin/sh
# Rebuilds every built-in program, into bin/ or the folder given. With Debian 12's gcc-mips64el-linux-gnuabi64 the
# files come out the same to the byte.
set -eu
export LC_ALL=C
out=$(realpath "${1:-$(dirname "$0")/bin}")
mkdir -p "$out"
cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

cross=mips64el-linux-gnuabi64
freestanding="-std=gnu11 -O2 -Wall -Wextra -Werror -ffreestanding -fno-math-errno -fno-tree-loop-distribute-patterns
  -fno-asynchronous-unwind-tables -fno-ident -fno-pic -mno-abicalls -msym32 -G0 -ffunction-sections -fdata-sections"

# link NAME FLAGS_AND_SOURCES...: neither libc nor libgcc goes in.
link() {
  elf=$out/$1.elf
  shift
  $cross-gcc $freestanding -nostdlib -static -no-pie -Wl,--gc-sections,--build-id=none,-z,max-page-size=16384 \
    -o "$elf" "$@"
  # Debugging symbols include the names of the compiler's temporary files.
  $cross-objcopy --strip-debug --remove-section=.pdr --remove-section=.mdebug.abi64 "$elf"
  chmod 755 "$elf"
}

for source in runtime/*.c; do
  $cross-gcc $freestanding -Wno-main -c -o "$scratch/$(basename "$source" .c).o" "$source"
done

linux_program() {
  link "$(basename "$1" .c)" -Wl,-Ttext-segment=0x400000 "$@" "$scratch"/*.o
}

for source in *.c; do
  linux_program "$source" -mtune=gs464e -mmadd4
done

# The flags with which SciMark2 was measured on the real chip.
for source in stand-ins/*.c; do
  linux_program "$source" -march=loongson3a -O3 -ffast-math -funroll-all-loops
done

# Bare metal: in kseg0, over a runtime of its own.
for source in system/*.c; do
  link "$(basename "$source" .c)" -Wno-main -mtune=gs464e -Wl,-Ttext-segment=0xffffffff80200000 \
    "$source" system/runtime/*.[cS] "$scratch/options.o" "$scratch/print.o"
done
