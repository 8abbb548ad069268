"""The sizes past which input is refused, and those that bound the learner's work."""

MAX_NESTING = 100  # of parentheses in PDDL
MAX_NAME_LENGTH = 256
MAX_ARGUMENTS = 32
MAX_FLUENT_LENGTH = 10_000  # characters
MAX_FLUENTS_PER_STATE = 100_000
MAX_TEXT_LENGTH = 64_000_000  # of one state or action in a file, or of a file that is read whole
# The fluents over an action's parameters and the constants, without those that name several
# constants. Each is a bit in the perceptrons' vectors.
MAX_BITS_PER_ACTION = 4096
# Without types, or with many constants, far more fluents are watched for than ever matter.
MAX_CANDIDATE_BITS = 20_000
MAX_DISCOVERED_NAMES = 1000  # of predicates, and of actions
MAX_SOURCES = 1000  # beyond it, the source that has been silent longest is closed

# States times fluents, at 9 bytes each. Beyond it, the oldest states are left out.
MAX_CELLS = 120_000_000
# The lifted atoms that the search considers for one command.
MAX_ATOMS_PER_COMMAND = 400
# Steps of rule extraction for one action, by method. `refined` takes the rules only as a start.
MAX_EXTRACTION_WORK = {"refined": 1e11, "paper": 1e13}
