"""Sizes past which input is refused at once."""

MAX_NESTING = 100
MAX_NAME_LENGTH = 256
MAX_ARGUMENTS = 32
MAX_FLUENT_LENGTH = 10_000
MAX_FLUENTS_PER_STATE = 100_000
MAX_BITS_PER_ACTION = 4096
# Without a vocabulary there are no types, so many more fluents are watched for than become bits.
MAX_CANDIDATE_BITS = 20_000
MAX_DISCOVERED_NAMES = 1000
MAX_SOURCES = 1000
