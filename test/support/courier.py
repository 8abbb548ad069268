"""A robot that carries parcels between rooms, and switches lamps."""

from .commanded import world

_HERE, _LAMP = "(in ?r)", "(in ?r) (hangs ?l ?r)"
COURIER = world(
    "room parcel lamp",
    "(in ?r - room) (door ?a ?b - room) (lies ?p - parcel ?r - room) (has ?p - parcel) "
    "(hangs ?l - lamp ?r - room) (lit ?l - lamp)",
    {
        "go": ("?to ?r - room", f"{_HERE} (door ?r ?to)", "(in ?to) (not (in ?r))"),
        "get": ("?p - parcel ?r - room", f"{_HERE} (lies ?p ?r)", "(has ?p) (not (lies ?p ?r))"),
        "put": ("?p - parcel ?r - room", f"{_HERE} (has ?p)", "(lies ?p ?r) (not (has ?p))"),
        "switch--1": ("?r - room ?l - lamp", f"{_LAMP} (lit ?l)", "(not (lit ?l))"),
        "switch--2": ("?r - room ?l - lamp", f"{_LAMP} (not (lit ?l))", "(lit ?l)"),
    },
    {"go": "?to - room", "get": "?p - parcel", "put": "?p - parcel", "switch": ""},
    "a b c d e - room cup pen hat key - parcel one two three - lamp",
    "(in a) (door a b) (door b c) (door c d) (door d e) (door e a) (door a c) (door d b) "
    "(lies cup a) (lies pen b) (lies hat c) (lies key c) "
    "(hangs one a) (hangs two c) (hangs three d) (lit two)",
)
