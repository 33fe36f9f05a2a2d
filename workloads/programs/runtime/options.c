// Options are given as NAME=VALUE or --NAME VALUE, or as bare values in the order of the program's table.
#include "runtime.h"

uint64_t size, threads;

static void show_usage(void (*say)(const char *, ...)) {
  say("usage: %s [NAME=VALUE]..., or the values alone in this order\n", program_name);
  for (const Option *option = options; option->name; option++) {
    const char *format = option->unit == BYTES ? "  %8s %s (%B to %B, default %B)\n"
                                               : "  %8s %s (%lu to %lu, default %lu)\n";
    say(format, option->name, option->meaning, option->least, option->most, option->initial);
  }
}

static _Noreturn void refuse(const char *subject, const char *fault) {
  complain("%s: %s%s\n", program_name, subject, fault);
  show_usage(complain);
  exit_program(2);
}

void require(bool sound, const char *rule) {
  if (!sound) refuse("", rule);
}

// What follows `prefix` in `text`, or null if `text` does not start with it. The case of `text` does not matter.
static const char *after(const char *text, const char *prefix) {
  for (; *prefix; text++, prefix++) {
    if ((*text >= 'A' && *text <= 'Z' ? *text - 'A' + 'a' : *text) != *prefix) return 0;
  }
  return text;
}

static bool spells(const char *text, const char *word) {
  const char *rest = after(text, word);
  return rest && !*rest;
}

// The factor that a suffix such as K, KB or KiB stands for, or 0.
static uint64_t factor_of(const char *suffix) {
  static const char *const prefixes[] = {"k", "m", "g"};
  if (!*suffix || spells(suffix, "b")) return 1;
  for (int i = 0; i < 3; i++) {
    const char *rest = after(suffix, prefixes[i]);
    if (rest && (!*rest || spells(rest, "b") || spells(rest, "ib"))) return KiB << 10 * i;
  }
  return 0;
}

static void set_option(const Option *option, const char *text, const char *argument) {
  const char *end = text;
  uint64_t value = 0;
  // Growth stops once the value is out of range, so that it cannot wrap back into it.
  for (; *end >= '0' && *end <= '9'; end++) {
    if (value <= option->most) value = value * 10 + *end - '0';
  }
  uint64_t factor = option->unit == BYTES ? factor_of(end) : !*end;
  if (end == text || factor == 0) {
    refuse(argument, option->unit == BYTES ? " is not a size such as 4096 or 5MiB" : " is not a whole number");
  }
  if (value > option->most / factor || value * factor < option->least) refuse(argument, " is out of range");
  *option->value = value * factor;
}

// The option that `argument` names. `value` is set to its text, which may be the next of the `remaining` arguments.
static const Option *named_option(const char *argument, const char **value, char ***remaining) {
  const char *name = after(argument, "--") ?: argument;
  for (const Option *option = options; option->name; option++) {
    const char *rest = after(name, option->name);
    if (!rest || (*rest && *rest != '=')) continue;
    if (!*rest && !**remaining) refuse(argument, " needs a value");
    *value = *rest ? rest + 1 : *(*remaining)++;
    return option;
  }
  refuse(argument, " is not an option");
}

void read_options(char **arguments) {
  for (const Option *option = options; option->name; option++) *option->value = option->initial;
  const Option *next_in_order = options;
  while (*arguments) {
    const char *argument = *arguments++, *value = argument;
    if (spells(argument, "--help") || spells(argument, "-h")) {
      show_usage(print);
      exit_program(0);
    }
    bool bare = *argument >= '0' && *argument <= '9';
    const Option *option = bare ? next_in_order++ : named_option(argument, &value, &arguments);
    if (!option->name) refuse(argument, " is one value too many");
    set_option(option, value, arguments[-1]);
  }
  print("%s", program_name);
  for (const Option *option = options; option->name; option++) {
    print(option->unit == BYTES ? " %s=%B" : " %s=%lu", option->name, *option->value);
  }
  print("\n");
}
