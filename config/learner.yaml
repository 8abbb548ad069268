# The learner's parameters, at their defaults. Those marked "live" can change while it runs.
/**:
  ros__parameters:
    # A PDDL domain that gives the names. Empty: discover them from the messages.
    vocabulary: ""
    # Your own PDDL domain. It is published at once, and repaired as attempts arrive.
    initial_domain: ""
    # A file that keeps every message, to go on from after a restart. Empty: keep nothing,
    # except under the launch files, which then choose a file under $ROS_HOME.
    journal: ""
    # Live. refined: the paper's rules, refined for planning. paper: the paper's method alone.
    method: refined
    # Live. Find the objects that a command does not name, and its several rules.
    derive_parameters: true
    # Live. Whose fluents are false where a state leaves them out: auto, all, none, or names.
    closed_predicates: auto
    # Live. Seconds between relearns. 0: only when the relearn service is called.
    relearn_period: 5.0
    # Live. Write durative actions, for PlanSys2's executor.
    durative: false
    # Live. Leave out negative preconditions, equalities and quantifiers, as POPF needs.
    plain_strips: false
    # Live. Write random outcomes as PPDDL, for probabilistic planners.
    ppddl: false
    # Live. Where no vocabulary gives types, discover them. Problem files must then use them.
    discover_types: false
    # Live. Facts that no suggestion may make true, such as "broken ?x, spilled".
    avoid: ""
    # The domain's name where there is no vocabulary.
    domain_name: learned
    # The most attempts to learn from. Memory and time stop growing here.
    window: 20000
    # How many messages one topic may run ahead of the other.
    reorder_window: 10000
    # false: wait for lifecycle calls.
    autostart: true

    # The two subscriptions: reliable or best_effort; volatile or transient_local.
    qos_reliability: reliable
    qos_durability: volatile
    # How many messages may wait, per topic.
    qos_depth: 10000

    # The perceptrons: k-dnf, dnf, linear or dot; the longest conjunction of k-dnf; voted or plain.
    kernel: k-dnf
    k: 3
    voted: true
    # Live. Rule combination: the shares of an F-score that a precondition and an effect need.
    accept_precondition: 0.95
    accept_effect: 0.5
    # Live. Run the paper's method exactly as printed, without our two steps against noise.
    paper_as_printed: false
