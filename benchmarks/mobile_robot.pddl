; What pyrobosim's commands do, as far as its states can say. The command's arguments come first.
(define (domain mobile-robot)
  (:requirements :strips :typing :negative-preconditions)
  (:types location item)
  (:predicates
    (robot-at ?location - location)
    (is-open ?location - location)
    (at ?item - item ?location - location)
    (holding ?item - item)
    (hand-empty))
  (:action navigate
    :parameters (?to ?here - location)
    :precondition (robot-at ?here)
    :effect (and (not (robot-at ?here)) (robot-at ?to)))
  (:action pick
    :parameters (?item - item ?here - location)
    :precondition (and (robot-at ?here) (is-open ?here) (at ?item ?here) (hand-empty))
    :effect (and (holding ?item) (not (at ?item ?here)) (not (hand-empty))))
  (:action place
    :parameters (?item - item ?here - location)
    :precondition (and (robot-at ?here) (is-open ?here) (holding ?item))
    :effect (and (at ?item ?here) (hand-empty) (not (holding ?item))))
  (:action open
    :parameters (?here - location)
    :precondition (and (robot-at ?here) (hand-empty) (not (is-open ?here)))
    :effect (is-open ?here))
  (:action close
    :parameters (?here - location)
    :precondition (and (robot-at ?here) (hand-empty) (is-open ?here))
    :effect (not (is-open ?here))))
