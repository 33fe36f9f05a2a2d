// Formatted output, written out at the end of each call.
#include <stdarg.h>

#include "runtime.h"

typedef struct {
  char bytes[256];
  unsigned length;
} Text;

static void add_character(Text *text, char character) {
  if (text->length < sizeof text->bytes) text->bytes[text->length++] = character;
}

static void add_string(Text *text, const char *string) {
  while (*string) add_character(text, *string++);
}

static void add_whole(Text *text, uint64_t value, unsigned base, int least_digits) {
  if (value >= base || least_digits > 1) add_whole(text, value / base, base, least_digits - 1);
  add_character(text, "0123456789abcdef"[value % base]);
}

static void add_real(Text *text, double value, int decimals) {
  uint64_t scale = 1;
  for (int i = 0; i < decimals; i++) scale *= 10;
  // A rate over an interval that the clock could not see.
  if (!(value * scale < 0x1p63)) return add_string(text, "inf");
  uint64_t scaled = (int64_t)(value * scale + 0.5);
  add_whole(text, scaled / scale, 10, 1);
  if (decimals == 0) return;
  add_character(text, '.');
  add_whole(text, scaled % scale, 10, decimals);
}

static void add_size(Text *text, uint64_t bytes) {
  static const char *const units[] = {"", "KiB", "MiB", "GiB"};
  int unit = 0;
  for (; unit < 3 && bytes != 0 && bytes % KiB == 0; unit++) bytes /= KiB;
  add_whole(text, bytes, 10, 1);
  add_string(text, units[unit]);
}

static int read_digits(const char **format) {
  int value = 0;
  while (**format >= '0' && **format <= '9') value = value * 10 + *(*format)++ - '0';
  return value;
}

// Strings stand to the left of their width, and numbers to the right.
static void add_field(Text *text, const char **format, va_list *values) {
  unsigned width = read_digits(format);
  if (**format == '.' || **format == 'l') ++*format;
  int decimals = read_digits(format);
  char kind = *(*format)++;
  Text field;
  field.length = 0;
  if (kind == 's') add_string(&field, va_arg(*values, const char *));
  if (kind == 'u' || kind == 'x') add_whole(&field, va_arg(*values, uint64_t), kind == 'x' ? 16 : 10, 1);
  if (kind == 'B') add_size(&field, va_arg(*values, uint64_t));
  if (kind == 'f') add_real(&field, va_arg(*values, double), decimals);
  while (kind == 's' && field.length < width) add_character(&field, ' ');
  for (unsigned i = field.length; i < width; i++) add_character(text, ' ');
  for (unsigned i = 0; i < field.length; i++) add_character(text, field.bytes[i]);
}

static void write_formatted(int descriptor, const char *format, va_list *values) {
  Text text;
  text.length = 0;
  while (*format) {
    char character = *format++;
    if (character == '%') add_field(&text, &format, values);
    else add_character(&text, character);
  }
  write_out(descriptor, text.bytes, text.length);
}

void print(const char *format, ...) {
  va_list values;
  va_start(values, format);
  write_formatted(1, format, &values);
  va_end(values);
}

void complain(const char *format, ...) {
  va_list values;
  va_start(values, format);
  write_formatted(2, format, &values);
  va_end(values);
}

void check(bool right, const char *fault) {
  if (right) return;
  complain("%s: wrong answer: %s\n", program_name, fault);
  exit_program(1);
}
