#include "show.h"
#include <fenv.h>
#include <sys/signalfd.h>
#include <ucontext.h>

static sigjmp_buf escape;
static volatile long caught, code, value, count, on_alternate;
static char *volatile address;
static char alternate[65536], *page;
static int ends[2];

static void note(int signal, siginfo_t *info, void *context) {
  char here;
  caught = signal, code = info->si_code, address = info->si_addr, value = info->si_value.sival_int, count++;
  on_alternate = &here >= alternate && &here < alternate + sizeof alternate;
}
static void leave(int signal, siginfo_t *info, void *context) { note(signal, info, context), siglongjmp(escape, 1); }
static void mend(int signal, siginfo_t *info, void *context) { mprotect(page, 1, PROT_READ | PROT_WRITE), count++; }
static void feed(int signal, siginfo_t *info, void *context) { write(ends[1], "x", 1); }
static void skip(int signal, siginfo_t *info, void *context) {
  mcontext_t *registers = &((ucontext_t *)context)->uc_mcontext;
  caught = signal, registers->pc += 4, registers->gregs[8] = 1234;
}
static void clobber(int signal, siginfo_t *info, void *context) {
  volatile double noise = 3;
  noise = noise / 7 * count++;
}

static void handle(int signal, void (*handler)(int, siginfo_t *, void *), int flags) {
  struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
  sigaction(signal, &action, 0);
}

static int recurse(volatile char *above) {
  volatile char frame[4000];
  frame[0] = *above;
  return recurse(frame) + frame[1];
}

#define FAULT(statement) ({ caught = 0; if (!sigsetjmp(escape, 1)) { statement; } caught * 100 + code; })

static void faults(void) {
  volatile int zero = 0;
  volatile double nought = 0;
  for (int *signal = (int[]){SIGSEGV, SIGBUS, SIGFPE, SIGTRAP, 0}; *signal; signal++) handle(*signal, leave, 0);
  SHOW(FAULT(*(volatile int *)24 = 1)), SHOW(address);
  SHOW(FAULT(*(volatile char *)"constant" = 1));
  SHOW(FAULT(((void (*)(void))64)())), SHOW(address);
  SHOW(FAULT(asm volatile("li $8, 0x7fffffff; add $8, $8, $8" ::: "$8")));
  SHOW(FAULT(asm volatile("break")) / 100);
  SHOW(FAULT(asm volatile("ll $8, 1(%0)" ::"r"(&zero) : "$8")));
  SHOW(FAULT(feenableexcept(FE_DIVBYZERO); nought = 1 / nought));
  fedisableexcept(FE_ALL_EXCEPT);

  stack_t stack = {.ss_sp = alternate, .ss_size = sizeof alternate};
  SHOW(sigaltstack(&stack, 0));
  handle(SIGSEGV, leave, SA_ONSTACK);
  SHOW(FAULT(recurse(alternate)) / 100), SHOW(on_alternate);

  page = mmap(0, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  handle(SIGSEGV, mend, 0);
  count = 0;
  asm volatile(".set push; .set noreorder; b 1f; sb %1, 0(%0); sb $0, 0(%0); 1: .set pop" ::"r"(page), "r"(5) : "memory");
  SHOW(*page), SHOW(count);

  register long skipped asm("$8") = 0;
  handle(SIGILL, skip, 0);
  asm volatile("mfc0 $8, $12" : "+r"(skipped));
  long result = skipped;
  SHOW(result), SHOW(caught);
}

static void masks(void) {
  sigset_t set, pending;
  siginfo_t info;
  struct signalfd_siginfo record;
  sigemptyset(&set), sigaddset(&set, SIGUSR1), sigaddset(&set, SIGRTMIN + 1);
  handle(SIGUSR1, note, 0), handle(SIGRTMIN + 1, note, 0);
  sigprocmask(SIG_BLOCK, &set, 0);
  count = 0;
  for (int i = 1; i <= 3; i++) kill(getpid(), SIGUSR1), sigqueue(getpid(), SIGRTMIN + 1, (union sigval){i});
  sigpending(&pending);
  SHOW(count), SHOW(sigismember(&pending, SIGUSR1));
  SHOW(sigwaitinfo(&set, &info)), SHOW(info.si_pid == getpid());
  for (int i = 0; i < 3; i++) sigwaitinfo(&set, &info), SHOW(info.si_value.sival_int);
  SHOW(sigtimedwait(&set, &info, &(struct timespec){0, 1000}));
  raise(SIGUSR1);
  SHOW(read(signalfd(-1, &set, 0), &record, sizeof record)), SHOW(record.ssi_signo);

  raise(SIGUSR1);
  sigemptyset(&pending);
  SHOW(sigsuspend(&pending)), SHOW(count), SHOW(code);
  sigprocmask(SIG_UNBLOCK, &set, &pending);
  SHOW(sigismember(&pending, SIGUSR1));
  handle(SIGUSR2, note, SA_RESETHAND), raise(SIGUSR2);
  SHOW(signal(SIGUSR2, SIG_IGN) == SIG_DFL), SHOW(raise(SIGUSR2));
  SHOW(signal(SIGKILL, SIG_IGN));
}

static void timers(void) {
  char byte;
  struct timespec left;
  pipe(ends);
  // These timers repeat, since on a busy host the first signal may come before the call that it should interrupt.
  handle(SIGALRM, note, 0), ualarm(20000, 20000);
  SHOW(read(ends[0], &byte, 1));
  handle(SIGALRM, feed, SA_RESTART);
  SHOW(read(ends[0], &byte, 1));
  SHOW(nanosleep(&(struct timespec){100, 0}, &left)), SHOW(left.tv_sec > 90 && left.tv_sec < 100);
  ualarm(0, 0), SHOW(alarm(50)), SHOW((alarm(0) + 9) / 10);

  timer_t timer;
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1, .sigev_value.sival_int = 77};
  SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
  timer_settime(timer, 0, &(struct itimerspec){{0, 20000000}, {0, 20000000}}, 0);
  SHOW(pause()), SHOW(value), SHOW(timer_delete(timer));

  // Whenever the handler comes, the interrupted code keeps its registers.
  handle(SIGALRM, clobber, 0), handle(SIGPROF, note, 0);
  count = caught = 0;
  ualarm(200, 200), setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {0, 1000}}, 0);
  long steps = 0;
  double sum = 0;
  while (count < 8 || caught != SIGPROF) sum += 0.5, steps++;
  ualarm(0, 0);
  SHOW(sum * 2 == steps);
}

int main(void) {
  faults(), masks(), timers();
  abort();
}
