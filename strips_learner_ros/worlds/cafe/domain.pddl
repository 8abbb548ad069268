; A waiter with a tray. Its skills change more than their arguments, and one takes luck.
(define (domain cafe)
  (:requirements :strips :typing :negative-preconditions :universal-preconditions
                 :conditional-effects :probabilistic-effects)
  (:types table cup)
  (:predicates
    (beside ?t - table)
    (stands ?c - cup ?t - table)
    (within-reach ?c - cup)
    (on-tray ?c - cup)
    (tipped-over ?c - cup)
    (wiped ?t - table))

  (:action roll
    :parameters (?t - table)
    :precondition (and)
    :effect (and
      (forall (?other - table) (not (beside ?other)))
      (beside ?t)
      (forall (?c - cup) (not (within-reach ?c)))
      (forall (?c - cup) (when (stands ?c ?t) (within-reach ?c)))))

  (:action collect
    :parameters (?c - cup ?t - table)
    :precondition (and (beside ?t) (stands ?c ?t) (within-reach ?c) (not (tipped-over ?c)))
    :effect (probabilistic
      0.7 (and (not (stands ?c ?t)) (not (within-reach ?c)) (on-tray ?c))
      0.3 (tipped-over ?c)))

  (:action set-upright
    :parameters (?c - cup)
    :precondition (and (within-reach ?c) (tipped-over ?c))
    :effect (not (tipped-over ?c)))

  (:action serve
    :parameters (?t - table)
    :precondition (beside ?t)
    :effect (and
      (not (wiped ?t))
      (forall (?c - cup)
        (when (on-tray ?c) (and (not (on-tray ?c)) (stands ?c ?t) (within-reach ?c))))))

  (:action wipe
    :parameters (?t - table)
    :precondition (and (beside ?t) (forall (?c - cup) (not (stands ?c ?t))))
    :effect (wiped ?t)))
