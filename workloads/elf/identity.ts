// Whether a file is an ELF file for this chip, and if not, what it is and how to get the right one.

export const ELF_HEADER_BYTES = 64;
const COMPILER = "mips64el-linux-gnuabi64-gcc";
const REBUILD = `Build it with ${COMPILER} (Debian's gcc-mips64el-linux-gnuabi64)`;

export const enum ElfType {
  Relocatable = 1,
  Executable = 2,
  Shared = 3,
  Core = 4,
}

const CLASS_32 = 1;
const CLASS_64 = 2;
const LITTLE_ENDIAN = 1;
const BIG_ENDIAN = 2;
const MACHINE_MIPS = 8;
const MACHINE_LOONGARCH = 258;

const MACHINES: Record<number, string> = {
  2: "SPARC",
  3: "32-bit x86",
  20: "PowerPC",
  21: "64-bit PowerPC",
  22: "s390",
  40: "32-bit Arm",
  43: "SPARC V9",
  62: "x86-64",
  183: "AArch64",
  243: "RISC-V",
};

/** Fields of e_flags. */
const enum Flag {
  N32 = 0x20,
  Nan2008 = 0x400,
  MicroMips = 0x0200_0000,
  Mips16 = 0x0400_0000,
}
const ARCHITECTURE_SHIFT = 28;
const RELEASE_6_ARCHITECTURES = [9, 10];

/** Files that people give in place of a program, by how they start. */
const LOOKALIKES: [start: string, what: string][] = [
  ["#!", "is a script, not an ELF file. Give the ELF file that it runs"],
  ["\xef\xbb\xbf#!", "is a script whose #! is hidden by a byte-order mark. Save it without one"],
  ["!<arch>\ndebian", "is a Debian package. Unpack it with dpkg-deb --extract, and give a program inside"],
  ["!<arch>", `is a static library, not a program. Link it into one with ${COMPILER}`],
  ["\x1f\x8b", "is compressed with gzip. Unpack it first"],
  ["\xfd7zXZ", "is compressed with xz. Unpack it first"],
  ["MZ", `is a Windows or EFI program, not a MIPS64 ELF file. ${REBUILD}`],
  ["\xcf\xfa\xed\xfe", `is a macOS program, not a MIPS64 ELF file. ${REBUILD}`],
];

function startsWith(bytes: Uint8Array, start: string): boolean {
  return String.fromCharCode(...bytes.subarray(0, start.length)) === start;
}

export function isElf(bytes: Uint8Array): boolean {
  return startsWith(bytes, "\x7fELF");
}

function objectionToOtherFile(bytes: Uint8Array): string {
  if (bytes.length === 0) return "is empty, not an ELF file. Build or copy it again";
  const lookalike = LOOKALIKES.find(([start]) => startsWith(bytes, start));
  const cures = `Give a raw boot ROM image with --rom. If it is source code, compile it: ${COMPILER} -O2 -static FILE`;
  return lookalike?.[1] ?? `is not an ELF file. ${cures}`;
}

function objectionToMachine(machine: number): string {
  if (machine === MACHINE_LOONGARCH) {
    return `is for LoongArch, the instruction set of the 3A5000 and later; the 3A3000 runs MIPS64. ${REBUILD}`;
  }
  return `is an ELF file for ${MACHINES[machine] ?? `machine number ${machine}`}, not MIPS64. ${REBUILD}`;
}

function objectionToFlags(flags: number): string | undefined {
  if (RELEASE_6_ARCHITECTURES.includes(flags >>> ARCHITECTURE_SHIFT)) {
    return `is for MIPS release 6, whose encodings differ; the 3A3000 is release 2. ${REBUILD} -march=mips64r2`;
  }
  if (flags & (Flag.MicroMips | Flag.Mips16)) {
    return "holds microMIPS or MIPS16 code, which the 3A3000 lacks. Build it without -mmicromips and -mips16";
  }
  if (flags & Flag.Nan2008)
    return "uses the 2008 NaN encoding; the 3A3000 has the legacy one. Build it with -mnan=legacy";
  return undefined;
}

function objectionToType(type: number): string | undefined {
  if (type === ElfType.Executable || type === ElfType.Shared) return undefined;
  if (type === ElfType.Relocatable) return `is an object file, not a program. Link it first: ${COMPILER} -static FILE`;
  if (type === ElfType.Core) return "is a core dump, not a program. Give the program that made it";
  return `is damaged: its ELF type is ${type}. Build or copy it again`;
}

/** Why a file that starts with `bytes` cannot run here, as words to follow its name. Undefined if it can. */
export function objectionTo(bytes: Uint8Array): string | undefined {
  if (!isElf(bytes)) return objectionToOtherFile(bytes);
  if (bytes.length < ELF_HEADER_BYTES) {
    return `is truncated: it ends at byte ${bytes.length}, inside its ELF header. Build or copy it again`;
  }
  const [width, order] = bytes.subarray(4);
  if ((width !== CLASS_32 && width !== CLASS_64) || (order !== LITTLE_ENDIAN && order !== BIG_ENDIAN)) {
    return "is damaged: its ELF header names no word size or byte order. Build or copy it again";
  }
  const header = new DataView(bytes.buffer, bytes.byteOffset, ELF_HEADER_BYTES);
  const machine = header.getUint16(18, order === LITTLE_ENDIAN);
  if (machine !== MACHINE_MIPS) return objectionToMachine(machine);
  if (order === BIG_ENDIAN) return `is big-endian MIPS; the 3A3000 is little-endian. ${REBUILD}`;
  if (width === CLASS_32) {
    const abi = header.getUint32(36, true) & Flag.N32 ? "n32" : "o32";
    return `is a 32-bit MIPS file with the ${abi} ABI; only n64 is simulated. ${REBUILD} -mabi=64`;
  }
  return objectionToFlags(header.getUint32(48, true)) ?? objectionToType(header.getUint16(16, true));
}
