"""The layouts of binary device files."""

import numpy as np

CWA_BLOCK_BYTES = 512
LOG_SEPARATOR = 0x1E
LOG_HEADER_BYTES = 8
"""The separator, the kind, four bytes of Unix time and two of size. A checksum ends the record."""
LOG_KINDS = 28
"""The kinds of record that matter have lower numbers."""
USUAL_TOP_BYTES = (0x42, 0x96)
"""Of a record's Unix time: the years 2005 to 2050."""
LONGEST_NUMBER = 999_999
HEX_DIGITS = np.array(
    [int(c, 16) if c in "0123456789ABCDEFabcdef" else -1 for c in map(chr, range(256))], np.int32
)
"""By character; -1 for what is no digit."""
