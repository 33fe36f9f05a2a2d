// A private Slurm cluster of one node, on loopback, from Debian's slurmctld, slurmd, slurm-client and munge.
import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { hostname, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { runTool, scratchFolder } from "./debian.ts";

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export interface Cluster {
  /** The environment in which Slurm's commands reach it. */
  env: NodeJS.ProcessEnv;
  stop(): Promise<void>;
}

/** Its partitions are `main`, the default, and `other`. */
export async function startSlurm(): Promise<Cluster> {
  const folder = scratchFolder();
  const at = (name: string) => join(folder, name);
  const [controllerPort, nodePort] = await freePorts(2);
  const { username } = userInfo();
  chmodSync(folder, 0o755);
  for (const name of ["state", "spool"]) mkdirSync(at(name));
  writeFileSync(at("munge.key"), randomBytes(128), { mode: 0o600 });
  writeFileSync(at("cgroup.conf"), "CgroupPlugin=cgroup/v1\n");
  writeFileSync(
    at("slurm.conf"),
    `ClusterName=test
SlurmctldHost=${hostname().split(".")[0]}(127.0.0.1)
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=${username}
SlurmdUser=${username}
AuthInfo=socket=${at("munge.socket")}
StateSaveLocation=${at("state")}
SlurmdSpoolDir=${at("spool")}
SlurmctldPidFile=${at("slurmctld.pid")}
SlurmdPidFile=${at("slurmd.pid")}
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=2000
PartitionName=main Nodes=node Default=YES
PartitionName=other Nodes=node
`,
  );
  const env = { ...process.env, SLURM_CONF: at("slurm.conf") };
  const daemons: { child: ChildProcess; closed: Promise<unknown> }[] = [];
  let log = "";
  const stop = async () => {
    for (const { child, closed } of daemons.toReversed()) {
      child.kill();
      await closed;
    }
  };
  const start = (command: string, ...args: string[]) => {
    const child = spawn(`/usr/sbin/${command}`, args, { env, stdio: ["ignore", "ignore", "pipe"] });
    const note = (text: unknown) => {
      log += text;
    };
    child.on("error", note).stderr.on("data", note);
    daemons.push({ child, closed: once(child, "exit").catch(note) });
  };
  const until = async (ready: () => boolean) => {
    for (let tries = 0; !ready(); tries++) {
      if (tries === 300) throw new Error(`Slurm did not start:\n${log}`);
      await sleep(200);
    }
  };
  try {
    const files = ["key-file", "socket", "pid-file", "seed-file"].map(
      (name) => `--${name}=${at(`munge.${name.split("-")[0]}`)}`,
    );
    start("munged", "--foreground", ...files);
    await until(() => runTool("munge", ["--no-input", `--socket=${at("munge.socket")}`]).status === 0);
    start("slurmctld", "-D");
    start("slurmd", "-D", "-N", "node");
    await until(() => runTool("sinfo", ["--noheader", "--partition=main", "--format=%T"], { env }).stdout === "idle\n");
  } catch (error) {
    await stop();
    throw error;
  }
  return { env, stop };
}
