; The blocks world as a first draft, with two mistakes for `repair` to find.
(define (domain blocks)
  (:requirements :strips :typing)
  (:types block)
  (:predicates
    (on ?top - block ?below - block)
    (on-table ?b - block)
    (clear ?b - block)
    (holding ?b - block)
    (arm-free))

  (:action pick-up
    :parameters (?b - block)
    :precondition (and (on-table ?b) (clear ?b))
    :effect (and (holding ?b) (not (on-table ?b)) (not (clear ?b)) (not (arm-free))))

  (:action put-down
    :parameters (?b - block)
    :precondition (holding ?b)
    :effect (and (on-table ?b) (clear ?b) (arm-free) (not (holding ?b))))

  (:action stack
    :parameters (?top - block ?below - block)
    :precondition (and (holding ?top) (clear ?below))
    :effect (and (on ?top ?below) (clear ?top) (arm-free) (not (holding ?top))))

  (:action unstack
    :parameters (?top - block ?below - block)
    :precondition (and (on ?top ?below) (clear ?top) (arm-free))
    :effect (and (holding ?top) (clear ?below)
                 (not (on ?top ?below)) (not (clear ?top)) (not (arm-free)))))
