/** A symbol of `buildElf`, at an offset into the code. Type 2 is a function, 1 an object and 0 a label. */
export type TestSymbol = [name: string, offset: number, size: number, type?: number];

/** Where the code lies in the file, and so in memory, from the base. */
export const CODE_OFFSET = 0x200;

/** The smallest n64 executable around `code`: one segment that may be read, written and executed, and symbols. */
export function buildElf(
  code: number[],
  { base = 0x1_2000_0000n, symbols = [] as TestSymbol[], interpreter = "", extraMemory = 0 } = {},
): Buffer {
  const names = Buffer.from(`\0${symbols.map(([name]) => `${name}\0`).join("")}`);
  const codeEnd = CODE_OFFSET + 4 * code.length;
  const namesAt = codeEnd + 24 * symbols.length;
  const sectionsAt = namesAt + names.length;
  const file = Buffer.alloc(sectionsAt + 4 * 64);
  const put = (at: number, sizes: number[], values: (number | bigint)[]) => {
    sizes.reduce((offset, size, index) => {
      if (size === 8) file.writeBigUInt64LE(BigInt.asUintN(64, BigInt(values[index])), offset);
      else file.writeUIntLE(Number(values[index]), offset, size);
      return offset + size;
    }, at);
  };
  const entry = base + BigInt(CODE_OFFSET);
  file.write("\x7fELF\x02\x01\x01", "latin1");
  put(16, [2, 2, 4, 8, 8, 8, 4], [2, 8, 1, entry, 64, sectionsAt, 0x8000_0000]);
  put(52, [2, 2, 2, 2, 2], [64, 56, interpreter ? 2 : 1, 64, 4]);
  const segment = [4, 4, 8, 8, 8, 8, 8];
  put(64, segment, [1, 7, 0, base, base, codeEnd, codeEnd + extraMemory]);
  if (interpreter) put(120, segment, [3, 4, 0x100, 0, 0, interpreter.length + 1, interpreter.length + 1]);
  file.write(interpreter, 0x100);
  for (const [index, word] of code.entries()) file.writeUInt32LE(word >>> 0, CODE_OFFSET + 4 * index);
  let nameAt = 1;
  for (const [index, [name, offset, size, type = 2]] of symbols.entries()) {
    put(codeEnd + 24 * index, [4, 1, 1, 2, 8, 8], [nameAt, 0x10 | type, 0, 1, entry + BigInt(offset), size]);
    nameAt += Buffer.byteLength(name) + 1;
  }
  names.copy(file, namesAt);
  const section = [4, 4, 8, 8, 8, 8, 4];
  put(sectionsAt + 64, section, [0, 1, 6, entry, CODE_OFFSET, 4 * code.length, 0]);
  put(sectionsAt + 128, section, [0, 2, 0, 0, codeEnd, 24 * symbols.length, 3]);
  put(sectionsAt + 192, section, [0, 3, 0, 0, namesAt, names.length, 0]);
  return file;
}
