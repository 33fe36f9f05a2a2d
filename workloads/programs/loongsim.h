/* Marks the region of interest that `loongsim run --roi-markers` measures. MIT licence; copy it freely.
 *
 * Each marker is an ORI into $0, which a real MIPS core ignores. On other processors they are nothing at all.
 * The region is open while more begins than ends have run, in any threads, so regions may nest and repeat. */
#ifndef LOONGSIM_H
#define LOONGSIM_H

#ifdef __mips__
#define LOONGSIM_MARKER(code) __asm__ __volatile__("ori $0, $0, " #code ::: "memory")
#else
#define LOONGSIM_MARKER(code) ((void)0)
#endif

#define LOONGSIM_ROI_BEGIN() LOONGSIM_MARKER(0x4c01)
#define LOONGSIM_ROI_END() LOONGSIM_MARKER(0x4c02)

#endif
