; A robot with one hand tidies a flat. Every flat has a kitchen and a hall.
; A room that is shut can be left, but not entered.
(define (domain household)
  (:requirements :strips :typing :negative-preconditions)
  (:types room item)
  (:constants kitchen hall - room)
  (:predicates
    (robot-in ?r - room)
    (leads-to ?from - room ?to - room)
    (shut ?r - room)
    (lies-in ?i - item ?r - room)
    (holding ?i - item)
    (hand-full)
    (dirty ?i - item)
    (tap-running))

  (:action go
    :parameters (?from - room ?to - room)
    :precondition (and (robot-in ?from) (leads-to ?from ?to) (not (shut ?to)))
    :effect (and (robot-in ?to) (not (robot-in ?from))))

  (:action open-room
    :parameters (?here - room ?next - room)
    :precondition (and (robot-in ?here) (leads-to ?here ?next) (shut ?next) (not (hand-full)))
    :effect (not (shut ?next)))

  (:action shut-room
    :parameters (?r - room)
    :precondition (robot-in ?r)
    :effect (shut ?r))

  (:action take
    :parameters (?i - item ?r - room)
    :precondition (and (robot-in ?r) (lies-in ?i ?r) (not (hand-full)))
    :effect (and (holding ?i) (hand-full) (not (lies-in ?i ?r))))

  (:action put
    :parameters (?i - item ?r - room)
    :precondition (and (robot-in ?r) (holding ?i))
    :effect (and (lies-in ?i ?r) (not (holding ?i)) (not (hand-full))))

  (:action tap-on
    :parameters ()
    :precondition (and (robot-in kitchen) (not (hand-full)))
    :effect (tap-running))

  (:action tap-off
    :parameters ()
    :precondition (and (robot-in kitchen) (tap-running))
    :effect (not (tap-running)))

  (:action wash
    :parameters (?i - item)
    :precondition (and (robot-in kitchen) (holding ?i) (tap-running) (dirty ?i))
    :effect (not (dirty ?i)))

  (:action use
    :parameters (?i - item)
    :precondition (holding ?i)
    :effect (dirty ?i)))
