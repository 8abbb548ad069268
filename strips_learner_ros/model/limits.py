"""Sizes past which input is refused at once."""

MAX_NESTING = 100
MAX_NAME_LENGTH = 256
MAX_ARGUMENTS = 32
MAX_FLUENT_LENGTH = 10_000
MAX_FLUENTS_PER_STATE = 100_000
MAX_TEXT_LENGTH = 64_000_000  # of one state or action in a file, or of a file that is read whole
MAX_BITS_PER_ACTION = 4096  # not counting the fluents that name several constants
# Without types, or with many constants, far more fluents are watched for than ever matter.
MAX_CANDIDATE_BITS = 20_000
MAX_DISCOVERED_NAMES = 1000
MAX_SOURCES = 1000

# States times fluents, at 9 bytes each. Beyond it, the oldest states are left out.
MAX_CELLS = 120_000_000
# The lifted atoms that the search considers for one command.
MAX_ATOMS_PER_COMMAND = 400
# Steps of rule extraction for one action, by method. `refined` takes the rules only as a start.
MAX_EXTRACTION_WORK = {"refined": 1e11, "paper": 1e13}
