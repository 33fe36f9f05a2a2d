import { PAGE_BYTES } from "../../../models/address.ts";
import { PICOSECONDS_PER_SECOND } from "../../../sim/clock.ts";
import { EPOCH_SECONDS, HOST_NAME, KERNEL_RELEASE, ticksOf, USER_ID } from "../abi/identity.ts";
import type { Directory } from "../files/directory.ts";
import { GeneratedDirectory, type Listing, listEach } from "../files/generated.ts";
import { Symlink } from "../files/inode.ts";
import type { Kernel } from "../kernel.ts";
import { STACK_TOP } from "../memory/layout.ts";
import { MAX_REGIONS, Protection, type Region } from "../memory/regions.ts";
import type { Thread } from "../tasks/task.ts";
import { lines, maskText, rangeList } from "./sys.ts";

const STAT_FIELDS = 52;
const MAPS_NAME_COLUMN = 73;
const MOUNTS = "rootfs / tmpfs rw 0 0\nproc /proc proc ro 0 0\nsysfs /sys sysfs ro 0 0\nshm /dev/shm tmpfs rw 0 0\n";

function table(rows: Record<string, string | number>, separator: string): string {
  return Object.entries(rows)
    .map(([name, value]) => `${name}${separator}${value}\n`)
    .join("");
}

function kilobytes(bytes: number): string {
  return `${String(bytes / 1024).padStart(8)} kB`;
}

function cpuinfo({ machine: { cores, config } }: Kernel): string {
  const { clockMHz, count, tlb } = config.core;
  const sections = cores.map(({ id, node }) => ({
    "processor\t\t": id,
    "cpu model\t\t": "ICT Loongson-3 V0.9  FPU V0.1",
    "BogoMIPS\t\t": (2 * clockMHz).toFixed(2),
    "tlb_entries\t\t": tlb.vtlbEntries + tlb.ftlbEntries,
    "isa\t\t\t": "mips1 mips2 mips3 mips4 mips5 mips32r1 mips32r2 mips64r1 mips64r2",
    "ASEs implemented\t": "loongson-mmi loongson-ext loongson-ext2",
    "package\t\t\t": node,
    "core\t\t\t": id % count,
  }));
  return `system type\t\t: Generic Loongson64 System\n${sections.map((rows) => `${table(rows, ": ")}\n`).join("")}`;
}

function meminfo({ frames }: Kernel): string {
  const free = frames.totalBytes - frames.usedBytes;
  const sizes = { MemTotal: frames.totalBytes, MemFree: free, MemAvailable: free };
  const rows = Object.entries({ ...sizes, Buffers: 0, Cached: 0, SwapTotal: 0, SwapFree: 0, Shmem: 0 });
  return rows.map(([name, bytes]) => `${`${name}:`.padEnd(16)}${kilobytes(bytes)}\n`).join("");
}

/** All the time that a core has a thread counts as user time. */
function systemStat({ machine, dispatcher, now, counts }: Kernel): string {
  const busy = machine.cores.map((core) => dispatcher.busyTime(core));
  const line = (name: string, times: number[]): string => {
    const user = times.reduce((sum, time) => sum + time, 0);
    return `${name} ${ticksOf(user)} 0 0 ${ticksOf(now * times.length - user)} 0 0 0 0 0 0\n`;
  };
  const totals = table({ ctxt: counts.contextSwitches, btime: EPOCH_SECONDS, processes: counts.threads }, " ");
  return line("cpu ", busy) + busy.map((time, id) => line(`cpu${id}`, [time])).join("") + totals;
}

function mapsLine({ start, end, protection, sharing, file, fileStart = start, name = "" }: Region): string {
  const [from, to, offset] = [start, end, start - fileStart].map((value) => value.toString(16).padStart(8, "0"));
  const access = [Protection.Read, Protection.Write, Protection.Execute].map((bit, i) =>
    protection & bit ? "rwx"[i] : "-",
  );
  const head = `${from}-${to} ${access.join("")}${sharing ? "s" : "p"} ${offset} ${file ? `00:01 ${file.number}` : "00:00 0"} `;
  return `${name ? head.padEnd(MAPS_NAME_COLUMN) : head}${name}\n`;
}

function stateOf({ state, process }: Thread): string {
  return process.stopped ? "T (stopped)" : state === "sleeping" ? "S (sleeping)" : "R (running)";
}

function taskStat({ now }: Kernel, thread: Thread, cpuTime: (now: number) => number): string {
  const { id, name, process, lastCore } = thread;
  const { space } = process;
  const fields: Record<number, string | number> = {
    ...[0, id, `(${name})`, stateOf(thread)[0], process.parent?.id ?? 1, process.group, process.session, 0, -1],
    14: ticksOf(cpuTime(now)),
    16: ticksOf(process.childrenCpuTime),
    18: 20,
    20: process.threads.size,
    23: space.regions.bytes,
    24: space.residentPages,
    28: STACK_TOP,
    39: lastCore?.id ?? 0,
  };
  return `${Array.from({ length: STAT_FIELDS }, (_, index) => fields[index + 1] ?? 0).join(" ")}\n`;
}

function taskStatus(kernel: Kernel, thread: Thread): string {
  const { process } = thread;
  const { space } = process;
  const { cores, config } = kernel.machine;
  const allowed = cores.filter(({ id }) => (thread.affinity >> BigInt(id)) & 1n);
  const ids = Array(4).fill(USER_ID).join("\t");
  const rows = {
    ...{ Name: thread.name, State: stateOf(thread), Tgid: process.id, Pid: thread.id, PPid: process.parent?.id ?? 1 },
    ...{ TracerPid: 0, Uid: ids, Gid: ids, VmSize: kilobytes(space.regions.bytes) },
    VmHWM: kilobytes(space.peakPages * PAGE_BYTES),
    VmRSS: kilobytes(space.residentPages * PAGE_BYTES),
    Threads: process.threads.size,
    Cpus_allowed: maskText(kernel, allowed),
    Cpus_allowed_list: rangeList(allowed.map(({ id }) => id)),
    Mems_allowed: ((1 << config.chips) - 1).toString(16).padStart(8, "0"),
  };
  return table(rows, ":\t");
}

/** `task` is the thread itself under task/, and else its process. */
function taskListing(kernel: Kernel, thread: Thread, task: Pick<Thread, "cpuTime">): Listing {
  const { disk, root } = kernel.files;
  const { process } = thread;
  const { image, space } = process;
  const descriptorLink = (number: number): [number, Symlink] => {
    const { path, inode } = process.descriptors.get(number).file;
    return [number, new Symlink(disk, path, inode)];
  };
  return {
    exe: new Symlink(disk, image.path, image.file),
    cwd: new Symlink(disk, process.directory.path, process.directory),
    root: new Symlink(disk, "/"),
    fd: new GeneratedDirectory(root.tree, () => listEach(process.descriptors.numbers(), descriptorLink)),
    auxv: () => Buffer.from(image.auxiliaryVector).toString("latin1"),
    cmdline: () => image.args.map((text) => `${text}\0`).join(""),
    environ: () => image.environment.map((text) => `${text}\0`).join(""),
    comm: () => `${thread.name}\n`,
    maps: () => space.regions.all.map(mapsLine).join(""),
    mounts: MOUNTS,
    stat: () => taskStat(kernel, thread, (now) => task.cpuTime(now)),
    statm: () => `${space.regions.bytes / PAGE_BYTES} ${space.residentPages} 0 0 0 0 0\n`,
    status: () => taskStatus(kernel, thread),
  };
}

export function procDirectory(kernel: Kernel): Directory {
  const { disk, root } = kernel.files;
  const generated = (listing: () => Listing): Directory => new GeneratedDirectory(root.tree, listing);
  return generated(() => ({
    ...listEach(
      [...kernel.processes.values()].filter(({ threads }) => threads.size > 0),
      (process) => [
        process.id,
        generated(() => {
          const [first] = process.threads;
          const task = generated(() =>
            listEach(process.threads, (thread) => [thread.id, generated(() => taskListing(kernel, thread, thread))]),
          );
          return first ? { ...taskListing(kernel, first, process), task } : {};
        }),
      ],
    ),
    self: new Symlink(disk, `${kernel.caller?.process.id}`),
    "thread-self": new Symlink(disk, `${kernel.caller?.process.id}/task/${kernel.caller?.id}`),
    cpuinfo: () => cpuinfo(kernel),
    meminfo: () => meminfo(kernel),
    stat: () => systemStat(kernel),
    loadavg: () => `0.00 0.00 0.00 1/${kernel.threads.size} ${kernel.caller?.id}\n`,
    uptime: () => `${(kernel.now / PICOSECONDS_PER_SECOND).toFixed(2)} 0.00\n`,
    version: `Linux version ${KERNEL_RELEASE} (${HOST_NAME}) #1 SMP\n`,
    filesystems: "nodev\tsysfs\nnodev\tproc\nnodev\ttmpfs\n",
    mounts: MOUNTS,
    sys: {
      kernel: lines({ ostype: "Linux", osrelease: KERNEL_RELEASE, hostname: HOST_NAME, ngroups_max: 65_536 }),
      vm: lines({ overcommit_memory: 0, max_map_count: MAX_REGIONS }),
    },
  }));
}
