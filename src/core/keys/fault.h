/* What comes of text that the scanner cannot take: an error, or a share in the one warning. */
#ifndef NIXBLOOM_FAULT_H
#define NIXBLOOM_FAULT_H

#include "scanner.h"

/* So many NULs in a row are no line ends, but a hole where text has been. */
#define FAULT_ZEROS 64

/* Of the line that is being scanned. To know it, the worker waits for its turn. */
uint64_t fault_wait_for_line_number(const struct scanner *s);

/* These count the line for the warning. No line is counted twice. */
void fault_skip_line(struct scanner *s, struct span line);
void fault_near_miss(struct scanner *s, size_t at);
void fault_key_in_comment(struct scanner *s, size_t at);

/* These fail, or with --lenient count the line. Zeros are reported at their FAULT_ZEROS'th. */
bool fault_damage(struct scanner *s, size_t at);
bool fault_binary(struct scanner *s, struct span line);
bool fault_zeros(struct scanner *s);

/* These always fail. */
bool fault_not_strict(const struct scanner *s, struct span line);
bool fault_long_word(const struct scanner *s, struct span word);

/* At the end of a list that had no key: fails unless it was simply empty. */
bool fault_no_keys(const struct scanner *s);

#endif
